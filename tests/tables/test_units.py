"""A stated unit agrees with its neighbours', or else gets a refusal or a warning."""

import pytest

import gsc_hpc
from tests.tables.studies import GOODS, KM, headed, mapping, refusals, said, study, with_column


def money(fixed, unit):
    dcs = headed("dcs", f'id,capacity,"Fixed cost ({fixed})"')
    return dcs | headed("lanes", f'from,to,"Unit cost ({unit})"')


def quantity(capacity, demand):
    dcs = headed("dcs", f'id,"Capacity ({capacity})",fixed_cost')
    return dcs | headed("customers", f'id,"Demand ({demand})"')


def rate(demand, unit):
    return headed("customers", f"id,Demand ({demand})") | headed("lanes", f"from,to,Unit cost ({unit})")


def co2(fixed, price):
    return with_column("dcs", f"Fixed CO2 ({fixed})", "5") | {
        "settings": f"key,value\nCO2 price ({price}),80"
    }


def limit(unit):
    limits = f"scope,metric,max,Unit\ntotal,co2,500,{unit}\ndcs,sites,2,sites"
    return with_column("dcs", "Fixed CO2 (t)", "5") | {"limits": limits}


def about_units(network):
    marks = ("another unit", "as it stands", "is read as km")
    return [warning for warning in network.warnings if any(mark in warning for mark in marks)]


DIFFERENT = [
    *(money(text, "SEK") for text in ("MSEK", "Mkr", "tkr", "SEKm", "SEK '000", "10^6 SEK", "NOK")),
    *(money(text, "€") for text in ("TEUR", "T€", "mln EUR", "Mrd. €", "EUR x 1,000", "10³ EUR", "US$")),
    *(money("INR Cr", "INR"), money("Rs lakhs", "₹"), money("CAD", "USD"), money("$MM", "USD")),
    *(quantity(text, "t") for text in ("ktpa", "kton", "kilotonnes", "000 t", "MWh")),
    *(quantity(text, "tpa") for text in ("tpd", "t/d", "t per week", "t h-1")),
    *(
        quantity("GWh", "MWh"),
        quantity("Mt", "kt"),
        quantity("kg net", "t"),
        quantity("GJ", "MWh"),
        quantity("000 bushels", "bushels"),
    ),
    *(rate("MWh", "EUR/kWh"), rate("t", "EUR/100 kg"), rate("units", "EUR per 1000 units")),
    *(co2("ktCO2e", "EUR/tCO2e"), limit("kt")),
    with_column("dcs", "Fixed water (m³)", "5") | with_column("lanes", "Unit water (litres)", "1"),
    headed("dcs", "id,capacity,fixed_cost\n,,MSEK") | headed("lanes", "from,to,unit_cost\n,,SEK"),
    with_column("dcs", "Currency", "MSEK") | with_column("lanes", "Currency", "SEK"),
    with_column("dcs", "Capacity unit", "ktpa") | with_column("customers", "UoM", "tpa"),
    with_column("lanes", "UoM", "kg") | headed("customers", "id,Demand (t)"),
    headed("dcs", "id,capacity,Fixed cost (EUR)")
    | {"lanes": "from,to,unit_cost\nNorth,Oak,$9\nNorth,Elm,$8"},
    headed("dcs", "id,capacity,fixed_cost_msek")
    | headed("lanes", "from,to,unit_cost_sek")
    | {"mapping": mapping("dcs,fixed_cost_msek,fixed_cost,,")},
    headed("lanes", "from,to,Unit cost (SEK)") | {"mapping": mapping("dcs,fixed_cost,,MSEK,")},
]


@pytest.mark.parametrize("tables", DIFFERENT)
def test_units_that_differ_are_refused(tables):
    assert "states another unit" in refusals(**tables)[0]


@pytest.mark.parametrize("heading", ["fixed_cost_msek", "Fixed cost TEUR", "Fixed cost in mln EUR"])
def test_a_scale_as_a_suffix_is_refused(heading):
    found = refusals(**headed("dcs", f"id,capacity,{heading}"), **headed("lanes", "from,to,unit_cost_sek"))
    assert any("states another unit" in problem for problem in found)


@pytest.mark.parametrize(
    "tables",
    [
        *(money("milj SEK", "SEK"), money("万元", "元"), money("THB", "EUR"), money("тыс. руб", "руб")),
        *(money("Mdkr", "MSEK"), money("CAD", "$"), money("EUR/m2", "EUR")),
        *(quantity("bushels", "t"), quantity("bbl", "kbbl"), quantity("Mt", "t"), quantity("Mtpa", "tpa")),
        *(quantity("short tons", "tonnes"), quantity("t/shift", "t/day"), quantity("t/day", "t")),
        *(rate("t", "EUR/quintal"), rate("pallets", "EUR/pallet/month"), co2("MMTCDE", "EUR/t")),
        with_column("dcs", "Fixed water (acre-feet)", "5") | with_column("lanes", "Unit water (m3)", "1"),
        headed("dcs", "id,Capacity (sacks),fixed_cost\n,,") | headed("customers", "id,demand\n,crates"),
        with_column("dcs", "Opening cost (EUR/m2)", "5"),
        with_column("customers", "UoM", "sacks", "crates"),
        with_column("dcs", "Einheit", "kg") | headed("customers", "id,Demand (t)"),
        with_column("dcs", "Currency", "THB") | with_column("lanes", "Currency", "MYR"),
        headed("dcs", "id,capacity,Fixed cost (MSEK)"),
        headed("dcs", "id,capacity,Fixed cost (Mdkr)"),
        headed("dcs", "id,capacity,Fixed cost (SEK)") | {"settings": "key,value\ncurrency,EUR"},
        quantity("kt", "kt"),  # and the lanes' costs are for each of what?
        {"lanes": KM.replace("km", "km (hundreds)"), "modes": "id,cost_per_km\ntruck,1"},
        {"lanes": KM, "modes": "id,cost_per_km (EUR/league)\ntruck,1"},
    ],
)
def test_units_that_cannot_be_shown_to_agree_get_a_warning(tables):
    assert about_units(study(**tables))


@pytest.mark.parametrize(
    "tables",
    [
        *(money("MSEK", "mn SEK"), money("TEUR", "k€"), money("US$", "$"), money("kr", "SEK")),
        *(money("THB", "thb"), money("EUR 2024", "euros"), money("EUR/site/year", "EUR per unit")),
        *(quantity("tpa", "tonnes/yr"), quantity("t/a", "MT p.a."), quantity("bushels", "Bushel")),
        *(quantity("max", "2027"), quantity("m³", "cbm"), quantity("MWh", "mwh"), quantity("pcs", "units")),
        *(rate("t", "€ t-1"), rate("bbl", "$/bbl"), co2("t CO₂-eq", "EUR/tCO2e"), limit("tonnes")),
        quantity("kt", "1000 t") | headed("lanes", "from,to,Unit cost (EUR/kt)"),
        headed("customers", "id,Demand (t)") | with_column("lanes", "CO2 per unit (kg)", "1"),
        headed("dcs", "id,Capacity (t),Annual fixed cost"),
        with_column("customers", "Size", "L", "M") | headed("dcs", "id,Capacity (t),fixed_cost"),
        {"lanes": KM, "modes": "id,cost_per_km (EUR/tkm),co2_per_km (kg/t/km)\ntruck,1,1"}
        | headed("customers", "id,Demand (t)"),
        GOODS
        | {"demand": "customer,product,quantity,UoM\nOak,a,3,drums\nElm,b,5,sacks"}
        | headed("dcs", "id,Capacity (t),fixed_cost"),
    ],
)
def test_units_that_plainly_agree_pass_in_silence(tables):
    assert not about_units(study(**tables))


@pytest.mark.parametrize(
    ("rule", "optimum"), [("dcs,Fixed cost (MSEK),,,1e6", 1_528_000), ("lanes,Unit cost (SEK),,,1e-6", 1.528)]
)
def test_a_factor_settles_it(rule, optimum):
    network = study(
        customers="id,demand\nKirk,3000\nLowe,2000",
        dcs="id,capacity,Fixed cost (MSEK)\nAlder,9000,2.0\nBirch,9000,1.5",
        lanes="from,to,Unit cost (SEK)\nAlder,Kirk,2\nAlder,Lowe,3\nBirch,Kirk,6\nBirch,Lowe,5",
        mapping=mapping(rule),
    )
    assert not said(network)
    assert gsc_hpc.solve(network, method="exact", workers=1).objective == pytest.approx(optimum)
