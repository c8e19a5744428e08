"""The maximum flow on figures with more digits than SciPy's integers hold, and the check that spares it."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.max_flow import MaxFlow
from gsc_hpc.analysis.infeasibility.quick import quick_diagnosis
from tests.analysis.any_lanes import with_any_lanes
from tests.analysis.infeasibility.test_properties import strained
from tests.networks import build


def test_a_repair_has_no_change_that_is_only_rounding():
    demand = np.random.default_rng(1).uniform(1, 2, 200).tolist()
    lanes = [f"{dc},C{n}" for n in range(200) for dc in ("AB" if n < 150 else "BC")]
    network = build(
        dcs=f"id,capacity\nA,{100 / 3}\nB,{1000 / 7}\nC,{200 / 3}",
        customers="\n".join(["id,demand", *(f"C{n},{x}" for n, x in enumerate(demand))]),
        lanes="\n".join(["origin,destination", *lanes]),
    )
    *_, less = quick_diagnosis(network)
    assert less["bound"] == pytest.approx(sum(demand) - 100 - 1000 / 7, rel=1e-12)
    assert min(change["value"] - change["to"] for change in less["changes"]) > 1e-4
    assert len(less["changes"]) < less["bound"]  # each demand is above 1


def test_a_small_customer_is_not_lost_beside_a_huge_one():
    network = build(
        dcs="id,capacity\nA,\nB,0.003",
        customers="id,demand\nX,1e9\nY,0.002\nZ,0.002",
        lanes="origin,destination\nA,X\nB,Y\nB,Z",
    )
    cause, repair, _ = quick_diagnosis(network)
    assert (cause["customers"], cause["short"], repair["changes"][0]["to"]) == (["Y", "Z"], 0.001, 0.004)


@pytest.mark.parametrize("draw", [strained, with_any_lanes])
def test_only_a_demand_that_can_be_met_fits_in_proportion(draw):
    fitting = 0
    for seed in range(0, 120, 2):
        capacities = CapacityBounds(draw(seed))
        if capacities.fits_in_proportion(math.inf):
            assert MaxFlow(capacities, math.inf).maximise().shortfall < 100, seed
            fitting += 1
    assert fitting >= 10


def test_a_network_with_room_is_checked_without_scipy_or_a_solver():
    code = (
        "import sys; from gsc_hpc import read;"
        "from gsc_hpc.analysis.infeasibility.quick import quick_diagnosis;"
        "assert not quick_diagnosis(read('tests/cases/direct-lanecap'));"
        "assert not {'scipy', 'numba', 'gsc_hpc.mip.cbc'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[3])
