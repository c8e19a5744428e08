"""Recipes, returns, stock and tariffs in the path relaxation: each is valid, and as strong as it claims."""

from random import Random

import numpy as np
import pytest

from gsc_hpc.bound.dual import NOT_BEGUN, LagrangianDual
from gsc_hpc.config.constants import ROOT_VOLUME
from gsc_hpc.flow.selection import design_space
from gsc_hpc.kernels.work import work_counter
from tests.block_networks import _BlockDraw
from tests.bound_checks import check_bounds
from tests.circular_networks import _CircularDraw
from tests.circular_oracle import CircularOracle
from tests.design_values import ValuedDesigns
from tests.networks import build

FEATURES = ("recipes", "machines", "returns", "stock", "tariffs", "prices")


class OneBlockDraw(_CircularDraw):
    def _add_blocks(self, *_):
        _BlockDraw._add_blocks(self, 0, 0)

    def _add_changes(self):
        """Any would make it a network of blocks."""
        self.tables["changes"] = []


def one_block_tables(seed):
    rng = Random(seed)
    features = rng.sample(FEATURES, rng.choice([1, 2, 3, 4, 6]))
    while True:
        draw = OneBlockDraw(rng, features)
        oracle = CircularOracle(draw.tables)
        if not draw.sites or oracle.optimum() is None:
            continue
        limits = [row for row in draw.circular_limits(oracle) if row["metric"] != "investment"]
        tables = draw.tables | {"limits": limits}
        if not limits or CircularOracle(tables).optimum() is not None:
            return tables


REFUSED = (8, 15)  # a return that no lane can carry, and a circle of recipes with no capacity


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(n, marks=pytest.mark.slow) for n in range(5, 25) if n not in REFUSED)]
)
def test_no_bound_is_above_the_value_of_a_design(seed):
    rng = np.random.default_rng(seed)
    valued = ValuedDesigns(one_block_tables(seed), rng, most=16)
    check_bounds(valued.problem, valued.designs, valued.values, rng)


def assert_reaches(network, optimum):
    problem = design_space(network)
    solved = LagrangianDual(problem, work_counter()).solve(
        problem.allowed, NOT_BEGUN, 1.1 * optimum, ROOT_VOLUME
    )
    assert optimum * 0.998 <= solved.bound <= optimum * (1 + 1e-9)


def test_scrap_gets_the_negative_price_of_its_disposal():
    """Ten runs at 2 give five of scrap, which costs 1 to move and 7 to bury."""
    network = build(
        plants="id\nWorks",
        dcs="id\nDump",
        customers="id\nShop",
        products="id\nGood\nScrap",
        demand="customer,product,quantity\nShop,Good,10",
        recipes="recipe,product,input,output\nmake,Good,,1\nmake,Scrap,,0.5\nbury,Scrap,1,",
        site_recipes="site,recipe,unit_cost\nWorks,make,2\nDump,bury,7",
        lanes="origin,destination,unit_cost\nWorks,Shop,0\nWorks,Dump,1",
    )
    assert_reaches(network, 10 * 2 + 5 * (1 + 7))


def test_a_site_that_collects_a_little_pays_all_its_fixed_cost():
    """The yard has room for a hundred times the returns, so a link by capacity alone would charge it 1."""
    network = build(
        plants="id\nWorks",
        dcs="id,fixed_cost,capacity\nYard,100,500",
        customers="id\nShop",
        products="id\nGood\nUsed",
        demand="customer,product,quantity\nShop,Good,10",
        returns="product,returned,rate\nGood,Used,0.5",
        recipes="recipe,product,input\nbury,Used,1",
        site_recipes="site,recipe,unit_cost\nYard,bury,3",
        lanes="origin,destination,unit_cost\nWorks,Shop,1\nShop,Yard,2",
    )
    assert_reaches(network, 10 + 100 + 5 * (2 + 3))


def test_rising_rates_on_a_lane_are_their_own_envelope():
    network = build(
        plants="id\nWorks",
        customers="id,demand\nShop,10",
        lanes="origin,destination,tariff\nWorks,Shop,T",
        tariffs="tariff,from,unit_cost\nT,0,1\nT,4,3\nT,8,6",
    )
    assert_reaches(network, 4 * 1 + 4 * 3 + 2 * 6)


def test_a_shift_is_paid_in_full_by_a_site_that_needs_part_of_it():
    """The convex envelope would spread the charge of 50 over a thousand units."""
    network = build(
        plants="id,capacity,tariff\nWorks,1000,T\nOther,1000,",
        customers="id,demand\nShop,10\nMall,990",
        lanes="origin,destination,unit_cost\nWorks,Shop,1\nOther,Mall,0\nWorks,Mall,9",
        tariffs="tariff,from,unit_cost,step_cost\nT,0,0,50",
    )
    assert_reaches(network, 10 + 50)


def test_a_small_option_does_not_get_the_discount_that_only_a_large_one_could_reach():
    """The first ten units on the lane cost 5 each. Spread over the large option's size, that would be 0.5."""
    network = build(
        plants="id\nWorks",
        dcs="id,option,capacity,fixed_cost\nHub,small,10,0\nHub,large,100,1000\nOther,only,100,0",
        customers="id,demand\nShop,10\nMall,90",
        lanes="origin,destination,tariff,unit_cost\nWorks,Hub,T,0\nHub,Shop,,0\nHub,Mall,,9\n"
        "Works,Other,,0\nOther,Mall,,0",
        tariffs="tariff,from,unit_cost\nT,0,5\nT,10,0",
    )
    assert_reaches(network, 10 * 5)
