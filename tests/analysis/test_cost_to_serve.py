import pytest

from gsc_hpc.model.audit import audit
from tests import worked
from tests.analysis.one_block import cost_to_serve
from tests.enumeration import feasible_solutions
from tests.networks import random_network


def test_customers_share_upstream_charges_and_bear_their_own_lanes():
    shared = 166 - 12 - 12
    costs = cost_to_serve(worked.network(), worked.plan())[:, 0]
    assert costs == pytest.approx([0.6 * shared + 12, 0.4 * shared + 12])


@pytest.mark.parametrize("seed", range(10))
def test_sums_to_the_totals_with_idle_and_closed_sites(seed):
    network = random_network(seed)
    for solution in feasible_solutions(network)[::5]:
        checked = audit(network, solution.plan)
        totals = cost_to_serve(network, solution.plan).sum(axis=0)
        assert totals == pytest.approx([checked.cost, checked.co2, checked.water])
