"""The audit prices lanes from the user's figures, so it catches a reader that misprices them."""

from dataclasses import replace

import numpy as np
import pytest

from gsc_hpc import read
from gsc_hpc.model.audit import audit
from gsc_hpc.model.derived import minimising, with_lanes
from gsc_hpc.model.plan import Plan
from gsc_hpc.tables.assembly import distances

DEGREE_KM = 111.19508023
PLAN = Plan(np.zeros(1, np.int32), np.zeros(1, np.int32), np.array([10.0]), np.zeros(0))
CASES = {  # axes, the lanes table, and the unit cost
    "built": ("lat,lon", None, 2 + 0.5 * 1.2 * DEGREE_KM),
    "plane": ("x (km),y (km)", None, 2 + 0.5 * 1.2),
    "measured": ("lat,lon", "D,C,road,,7\nD,E,road,5,1", 7 + 2 + 0.5 * 1.2 * DEGREE_KM),
    "given": ("lat,lon", "D,E,road,,1\nD,C,road,40,7", 7 + 2 + 0.5 * 40),
    "unlisted mode": ("lat,lon", "D,C,barge,,7\nD,E,road,5,1", 7),
}


def network_of(folder, case):
    axes, lanes, _ = CASES[case]
    (folder / "dcs.csv").write_text(f"id,{axes}\nD,0,0")
    (folder / "customers.csv").write_text(f"id,demand,{axes}\nC,10,0,1\nE,0,1,1")
    (folder / "modes.csv").write_text("id,unit_cost,cost_per_km,unit_co2,circuity\nroad,2,0.5,3,1.2")
    if lanes:
        (folder / "lanes.csv").write_text(f"origin,destination,mode,km,unit_cost\n{lanes}")
    return read(folder)


@pytest.mark.parametrize("case", CASES)
def test_a_misfolded_charge_is_caught_and_the_total_stays_true(tmp_path, case):
    network = network_of(tmp_path, case)
    for sound in (network, with_lanes(network, np.arange(1)), minimising(network, "co2")):
        assert not audit(sound, PLAN).violations
    checked = audit(replace(network, lanes=replace(network.lanes, unit=network.lanes.unit * 0.99)), PLAN)
    assert "in the tables, but" in checked.violations[0]
    assert checked.cost == pytest.approx(10 * CASES[case][2])


@pytest.mark.parametrize("case", ["built", "measured"])
def test_a_wrong_distance_is_caught(tmp_path, monkeypatch, case):
    true = distances.great_circle_km
    monkeypatch.setattr(distances, "great_circle_km", lambda *points: true(*points) / 1.609)
    assert audit(network_of(tmp_path, case), PLAN).violations


def test_built_lanes_store_no_figures_of_their_own(tmp_path):
    network = network_of(tmp_path, "built")
    assert network.lanes.own_unit is network.lanes.is_km_given is None
