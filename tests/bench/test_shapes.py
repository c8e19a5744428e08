import numpy as np
import pytest

from gsc_hpc.bench.job.reading import read_job
from gsc_hpc.bench.run.instances import instances_of
from gsc_hpc.bench.run.runner import Runner
from gsc_hpc.errors import InputError
from gsc_hpc.tables.reading import read


def networks(folder, keys):
    (folder / "job.toml").write_text(f"[groups.a]\ngenerated = {{ {keys} }}")
    (group,) = read_job(folder / "job.toml").groups
    return {
        instance.name: read(instance.path) for instance in instances_of(group, Runner(folder / "out", folder))
    }


@pytest.mark.parametrize(("shape", "km"), [("covering", 250), ("fewest-sites", 400)])
def test_a_covering_shape_has_only_short_lanes_and_follows_its_seed(shape, km, tmp_path):
    keys = f'shape = "{shape}", sizes = [[0, 0, 150, 200]], seeds = [1, 2]'
    first, second = networks(tmp_path, keys).values()
    assert 0.95 * km < first.lanes.km.max() <= km
    assert networks(tmp_path, keys)[f"0/0/150/200 {shape} seed 1"].digest == first.digest != second.digest


def test_a_median_may_run_one_site_in_25(tmp_path):
    (network,) = networks(tmp_path, 'shape = "median", sizes = [[0, 0, 75, 30]]').values()
    assert [(limit.metric, limit.max) for limit in network.limits] == [("sites", 3)]
    assert len(network.lanes) == 75 * 30


def test_narrow_lanes_join_each_tier_to_the_next_and_all_have_a_capacity(tmp_path):
    (network,) = networks(tmp_path, 'shape = "narrow-lanes", sizes = [[2, 3, 4, 5]]').values()
    assert np.isfinite(network.lanes.capacity).sum() == len(network.lanes) == 2 * 3 + 3 * 4 + 4 * 5


def test_quarries_pay_for_trips_only_on_the_way_to_the_plants(tmp_path):
    (network,) = networks(tmp_path, 'shape = "quarries", sizes = [[6, 5, 0, 2]]').values()
    has_trips = network.lane_rules.trip.any(axis=1)
    assert (has_trips == (network.lanes.origin < network.first_site)).all()
    assert (has_trips.sum(), len(has_trips)) == (6 * 5, 6 * 5 + 5 * 2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('shape = "quarries", sizes = [[2, 2, 5, 5]]', "every tier but DCs"),
        ('shape = "ring", sizes = [[0, 0, 5, 5]]', "shape must be one of"),
        ('shape = "median", sizes = [[0, 2, 5, 5]]', "only DCs and customers"),
        ('shape = "median", sizes = [[0, 0, 5, 5]], products = 2', "only sizes and seeds"),
        ('shape = "median", sizes = [[0, 0, 5, 5]], co2_fraction = 0.9', "only sizes and seeds"),
    ],
)
def test_what_a_shape_cannot_have_is_refused(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        networks(tmp_path, keys)
