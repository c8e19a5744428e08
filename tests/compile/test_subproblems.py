import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.subproblems import ample_nodes, connected
from tests.networks import build

TABLES = {
    "products": "id,weight\na,1\nb,2\nc,1",
    "dcs": "id,capacity,co2_per_unit\nD,40,1\nE,40,1",
    "customers": "id\nC",
    "demand": "customer,product,quantity\nC,a,10\nC,b,10\nC,c,10",
    "lanes": "origin,destination,unit_cost\nD,C,1\nE,C,2",
}


@pytest.mark.parametrize("seed", range(5))
def test_components_are_scipys(seed):
    row, member = np.random.default_rng(seed).integers(300, size=(2, 400))
    incidence = coo_array((np.ones(400), (row, member)), (300, 300))
    assert np.array_equal(connected(300, row, member), connected_components(incidence.T @ incidence)[1])


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({}, [True, True]),
        ({"dcs": "id,capacity\nD,39\nE,40"}, [False, True]),
        ({"dcs": "id,capacity,min_throughput\nD,40,5\nE,40,"}, [False, True]),
        (
            {"dcs": "id,capacity\nD,39\nE,40", "site_products": "site,product,capacity\nD,a,9\nD,b,\nD,c,"},
            [True, True],
        ),
        ({"limits": "scope,metric,max\ndcs,co2,30"}, [False, False]),
        ({"limits": "scope,metric,max\ndcs,sites,1"}, [True, True]),
    ],
)
def test_products_compete_for_a_site_only_by_rows_that_can_bind(tables, expected):
    problem = compile_problem(build(**TABLES | tables))
    assert ample_nodes(problem)[problem.balances.out_node].tolist() == expected
