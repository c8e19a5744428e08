"""The extensive form as a file, solved by HiGHS, against an independent MILP and a case worked by hand."""

import pytest

from tests.block_networks import random_block_tables
from tests.mip.test_export import by_highs, each_format, loaded, written
from tests.networks import build
from tests.wider_networks import network_of


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_random_networks_keep_their_optimum(seed, tmp_path):
    tables, optimum = random_block_tables(seed)
    path = tmp_path / ("model.mps" if seed % 3 else "model.lp")
    found, _ = by_highs(written(network_of(tables), path, "weak" if seed > 3 else "strong"))
    assert found == (optimum and pytest.approx(optimum, rel=1e-6))


@each_format
def test_names_end_in_the_period_and_scenario(suffix, tmp_path):
    network = build(
        dcs="id,existing,fixed_cost,open_cost,close_cost\nOld,1,1,,3\nNew,0,2,7,",
        customers="id,demand\nC,1000",
        lanes="origin,destination,unit_cost,unit_co2\nOld,C,1,1\nNew,C,2,1",
        periods="id\n2030\n2031",
        scenarios="id,probability,demand_factor\nlow,0.75,1\nvery high,0.25,2",
        changes="table,column,value,id,period\ndcs,status,closed,Old,2031",
        settings="key,value\ndiscount_rate,1\nrisk_weight,0.5\nrisk_level,0.5",
        limits="scope,metric,max,period,scenario\ntotal,co2,9000,all,\ntotal,co2,8000,2031,expected",
    )
    optimum, values = by_highs(path := written(network, tmp_path / f"model.{suffix}"))
    low = 1 + 1000 + (3 + 7 + 2 + 2000) / 2
    assert optimum == pytest.approx(low + (0.5 * 0.25 + 0.5 * 0.5) * 2000)
    expected = {
        "open(Old,2030)": 1,
        "open(Old,2031)": 0,
        "closes(Old,2031)": 1,
        "opens(New,2031)": 1,
        "ship(Old,C,2030,low)": 1000,
        "ship(New,C,2031,very_high)": 2000,
        "value_at_risk": low,
        "tail_excess(very_high)": 2000,
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected)
    model = loaded(path).getLp()
    upper = dict(zip(model.row_names_, model.row_upper_, strict=True))
    assert upper["balance(C,2031,very_high)"] == 2000
    assert {name: bound for name, bound in upper.items() if name.startswith("limit")} == {
        "limit(total,co2,max,all,low)": 9000,
        "limit(total,co2,max,all,very_high)": 9000,
        "limit(total,co2,max,2031,expected)": 8000,
    }


def test_long_ids_leave_names_distinct_and_short_enough(tmp_path):
    site, customer, mode, good, when = (letter * 60 for letter in "DCMGW")
    network = build(
        dcs=f"id,option,min_throughput\n{site},{mode},1",
        customers=f"id,single_source\n{customer},product",
        products=f"id\n{good}",
        demand=f"customer,product,quantity\n{customer},{good},5",
        lanes=f"origin,destination,mode,unit_cost\n{site},{customer},{mode},2",
        periods=f"id\n{when}1\n{when}2",
        scenarios=f"id\n{when}1\n{when}2",
    )
    model = loaded(path := written(network, tmp_path / "model.mps")).getLp()
    names = model.row_names_ + model.col_names_
    assert max(map(len, names)) <= 100 and len(set(names)) == len(names)
    assert by_highs(path)[0] == pytest.approx(20)
