"""The scopes of CO2 on the page, in a real browser."""

import pytest

from tests.report.browsing import labels, settled, text
from tests.results.test_hand_over import FUTURES, solved


@pytest.mark.parametrize("axis", FUTURES)
def test_the_page_splits_the_co2_and_draws_a_scope_against_its_cap(show, axis):
    limits = "scope,metric,max,excess_cost\ntotal,co2_scope1,4,2"
    page = show(solved(**{axis: FUTURES[axis]}, limits=limits, settings="key,value\nco2_unit,t"))
    assert (
        labels(page, "#by-scope")[:3]
        == {"periods": ["10", "45", "100"], "scenarios": ["6.25", "28.1", "62.5"]}[axis]
    )
    assert "Scope 1 CO₂, total" in text(page, "#trades")
    assert "≤ 4 t" in text(page, "#trades")
    page.locator("#emissions-filter select").select_option(label="Scope 1 CO₂, total")
    settled(page)
    assert "Scope 1 CO₂ (t)" in text(page, "#emissions-charts")
