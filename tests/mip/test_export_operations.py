import pytest

from tests.mip.test_export import by_highs, each_format, loaded, written
from tests.networks import build


@each_format
def test_runs_stock_and_returns_are_named_and_in_the_units_of_the_tables(suffix, tmp_path):
    network = build(
        products="id,weight\nnew,2\nused,1",
        plants="id,fixed_cost,storage\nWorks,10,9000",
        customers="id,unserved_cost,uncollected_cost\nC,50,7",
        demand="customer,product,period,quantity\nC,new,T1,1000\nC,new,T2,3000",
        periods="id\nT1\nT2",
        lanes="origin,destination\nWorks,C\nC,Works",
        recipes="recipe,product,input,output\nmake,new,,1\nremake,used,1,\nremake,new,,1",
        site_recipes="site,recipe,capacity,unit_cost\nWorks,make,2000,5\nWorks,remake,300,1",
        machines="site,machine,hours\nWorks,press,9000",
        machine_hours="machine,recipe,hours\npress,make,1",
        returns="returned,rate,lag\nused,0.5,1",
        stock="site,product,min,loss,holding_cost\nWorks,new,10,0.3,1",
    )
    optimum, values = by_highs(path := written(network, tmp_path / f"model.{suffix}"))
    # T2 has 2000 made, 300 remade and 700 from stock, and must keep 10 of them.
    assert optimum == pytest.approx(20 + 5 * 4000 + 300 + 1010 + 7 * 200 + 100 * 10)
    expected = {
        "run(Works,make,T1)": 2000,
        "run(Works,remake,T2)": 300,
        "stock(Works,new,T1)": 1000,
        "from_stock(Works,new,T2)": 700,
        "ship(C,Works,used,T2)": 300,
        "uncollected(C,used,T2)": 200,
        "not_returned(C,used,T2)": 0,
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected)
    assert {
        "balance(C,used,returns,T2)",
        "carry(stock,Works,new,T1)",
        "min_stock(Works,new,T2)",
        "storage(Works,T1)",
        "machine_hours(Works,press,T1)",
        "needs_site(run,Works,make,T1)",
        "lagged_returns(not_returned,C,used,T2)",
    } <= set(loaded(path).getLp().row_names_)
