import json

import openpyxl
import pytest

import gsc_hpc
from gsc_hpc.errors import InputError

TONNES = {"quantity_unit": "t", "co2_unit": "kg"}


def network_with(settings, **mode):
    return gsc_hpc.from_tables(
        dcs=[{"id": "Hub"}],
        customers=[{"id": "Shop", "demand": 10}],
        lanes=[{"origin": "Hub", "destination": "Shop", "mode": "train", "km": 100}],
        modes=[{"id": "train", "cost_per_km": 1, "freight_factor": "rail"} | mode],
        settings=settings,
    )


@pytest.mark.parametrize(
    ("weight", "co2", "per_km"),
    [("t", "kg", 0.028), ("tonnes", "tCO2e", 0.000028), ("kg", "g CO2", 0.028), ("lb", "lb", 0.000028)],
)
def test_a_factor_is_the_figure_in_the_networks_units(weight, co2, per_km):
    units = {"quantity_unit": weight, "co2_unit": co2}
    named = network_with(units)
    assert named.digests == network_with(units, freight_factor=None, co2_per_km=per_km).digests
    assert named.with_tables().digests == named.digests
    assert named.with_tables().freight_factors == named.freight_factors


@pytest.mark.parametrize(
    ("settings", "mode", "message"),
    [
        ({"co2_unit": "t"}, {}, "column freight_factor: a standard factor needs the unit of weight"),
        ({"quantity_unit": "t"}, {}, "needs the unit of CO2"),
        (TONNES | {"quantity_unit": "tons"}, {}, "'tons' is none of these"),
        (TONNES, {"co2_per_km": 0}, "column co2_per_km: is given, and so is freight_factor"),
        (TONNES, {"freight_factor": "rial"}, "Did you mean 'rail'"),
    ],
)
def test_a_factor_that_cannot_be_used_exactly_is_refused(settings, mode, message):
    with pytest.raises(InputError, match=message):
        network_with(settings, **mode)


def test_the_results_cite_the_source_and_year(tmp_path):
    result = gsc_hpc.solve(network_with(TONNES), generations=1, workers=1)
    result.write(tmp_path)
    assert result.co2 == pytest.approx(10 * 100 * 0.028)
    [cited] = json.loads((tmp_path / "solution.json").read_text())["network"]["freight_factors"]
    assert (cited["mode"], cited["source"], cited["year"]) == ("train", "UK DESNZ", 2025)
    assert "rail of UK DESNZ 2025" in (tmp_path / "report.html").read_text(encoding="utf-8")
    book = openpyxl.load_workbook(next(tmp_path.glob("*.xlsx")))
    for sheet in ("Summary", "Run"):
        assert "rail of UK DESNZ 2025" in str(list(book[sheet].values))
