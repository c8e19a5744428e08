"""Periods that are out of order, uneven, or of another length than their figures."""

import pytest

from tests.tables.studies import headed, mapping, refusals, said, study


def warned(ids, heading="id", **tables):
    return said(study(periods="\n".join([heading, *ids.split(";")]), **tables))


@pytest.mark.parametrize(
    "ids",
    [
        *("2027-07-01;2027-01-01;2027-04-01", "01/07/2027;01/01/2027", "1 Jul 2027;1 Jan 2027", "2028;2027"),
        *(
            "Jul;Jan;Apr",
            "April;February;January;March",
            "Mar-27;Jan-27",
            "Jan 2028;Dec 2027",
            "Mai;März;April",
        ),
        *(
            "Q1;Q3;Q2;Q4",
            "Q1 2027;Q1 2028;Q2 2027",
            "2027Q2;2027Q1",
            "1Q28;4Q27",
            "FY28 Q1;FY27 Q4",
            "H2 27;H1 27",
        ),
        *("2027-03;2027-01", "202703;202701", "2027M10;2027M2", "FY29;FY28", "2028/29;2027/28"),
        *("P1;P10;P2", "Year 2;Year 1", "W1;W10;W2", "3;1;2", "Summer;Spring;Autumn"),
    ],
)
def test_periods_out_of_order(ids):
    assert "comes after" in warned(ids)


@pytest.mark.parametrize(
    "ids",
    [
        *(
            "2027-01-01;2027-02-01;2027-03-01",
            "2027-01-31;2027-02-28;2027-03-31",
            "2027;2028",
            "Decline;Novel",
        ),
        *("01/11/2027;01/12/2027;01/01/2028", "11/01/2027;12/01/2027;01/01/2028", "Nov;Dec;Jan;Feb"),
        *("Q3;Q4;Q1;Q2", "Q4 2027;Q1 2028", "4Q27;1Q28", "Dec-27;Jan-28", "2027-W52;2028-W01", "P9;P10"),
        *("2027/28;2028/29", "FY27;FY28", "2025-2029;2030-2034", "Jan-Mar;Apr-Jun", "Summer;Winter", "1;2;3"),
        *("P12 2027;P1 2028", "2011-12;2012-13", "peak;off-peak", "2026-W52;2026-W53;2027-W01", "0;1"),
    ],
)
def test_even_periods_in_order_pass_in_silence(ids):
    assert not warned(ids)


@pytest.mark.parametrize(
    ("heading", "rows"),
    [
        ("Name,Start,End", "near,2027-01-01,2027-12-31;far,2028-01-01,2032-12-31"),
        ("id,Bis,Von", "a,31/12/2027,01/01/2027;b,31/12/2032,01/01/2028"),
        ("id,First month,Last month", "a,Jan 2027,Dec 2027;b,Jan 2028,Dec 2032"),
        ("id,Begins", "a,2027-01-01;b,2028-01-01;c,2033-01-01"),
        ("id,Until", "2027-01-01,2027-12-31;2028-01-01,2032-12-31"),
        ("id", "2027;2028-2032"),
    ],
)
def test_uneven_periods(heading, rows):
    text = warned(rows, heading)
    assert "differ in length" in text and "is 1 year" in text and "is 5 years" in text


@pytest.mark.parametrize("ids", ["2027 Q1;2027 Q2;2027 H2", "2027-01-01;2027-02-01;2027-07-01", "Q1;Q2;2028"])
def test_uneven_ids(ids):
    assert "differ in length" in warned(ids)


def test_even_dates_beside_the_ids_tell_only_of_their_order():
    first, second = "a,2027-01-01,2027-12-31", "b,2028-01-01,2028-12-31"
    assert "column id" not in warned(f"{first};{second}", "id,Start,End")
    assert "a comes after b" in warned(f"{second};{first}", "id,Start,End")


@pytest.mark.parametrize("ids", ["2025;2030", "Jan;Feb;Jun", "2027Q1;2027Q3"])
def test_skipped_time(ids):
    assert "skipped" in warned(ids)


@pytest.mark.parametrize("heading", ["Duration", "Length (years)", "Days", "Dauer"])
def test_a_length_is_refused_as_what_it_is(heading):
    (problem,) = refusals(periods=f"id,{heading}\n2027,1\n2028,1\n2029,5")
    assert "length is its years" in problem and "lead time" not in problem


@pytest.mark.parametrize(
    ("heading", "periods", "length"),
    [
        ("Annual fixed cost", "id\nQ1\nQ2\nQ3\nQ4", "3 months"),
        ("Fixed cost per year", "id\nJan\nFeb", "1 month"),
        ("Fixed cost (€ p.a.)", "id\n2027-01-01\n2027-04-01", "3 months"),
        ("Fixed cost (EUR/yr)", "Month\n1\n2", "1 month"),
        ("Fixed cost (EUR/a)", "id\nWeek 1\nWeek 2", "1 week"),
        ("Monthly rent", "id\n2027\n2028", "1 year"),
    ],
)
def test_a_figure_for_another_length_of_time(heading, periods, length):
    tables = headed("dcs", f"id,capacity,{heading}") | {"periods": periods}
    assert f"is {length}, and the figure counts in full" in said(study(**tables))
    assert "counts in full" not in said(study(**tables, mapping=mapping(f"dcs,{heading},,,1/4")))


@pytest.mark.parametrize(
    ("heading", "ids"), [("Annual fixed cost", "2027;2028"), ("Quarterly fixed cost", "Q1;Q2")]
)
def test_a_figure_for_the_length_of_a_period(heading, ids):
    tables = headed("dcs", f"id,capacity,{heading}") | {"mapping": mapping(f"dcs,{heading},fixed_cost,,")}
    assert not warned(ids, **tables)
