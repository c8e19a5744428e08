import pytest

from gsc_hpc.search.schedule import EpochSchedule, ShardLayout


@pytest.mark.parametrize("share", [0.15, 1.0, 9.0])
@pytest.mark.parametrize(("islands", "width"), [(4, 4), (4, 5), (4, 16), (8, 64), (32, 256)])
def test_the_tree_gets_its_share_or_else_all_the_spare_shards(share, islands, width):
    credit = ShardLayout(islands, width).island_credit(share)
    tree_work = islands * credit + (width - islands) * (1 + credit)
    assert tree_work == pytest.approx(max(share * islands, width - islands))


def test_a_young_tree_has_as_many_shards_on_256_cores_as_on_64_and_an_old_one_has_all():
    young = [len(ShardLayout(width // 16, width).takers(1.0, True, age=1e9)) for width in (64, 256)]
    assert young == [60, 60]
    assert ShardLayout(16, 256).takers(1.0, True, age=1e10) == list(range(16, 256))


def test_early_epochs_are_as_short_on_many_cores_as_on_few():
    work = [EpochSchedule(10).island_work(100, tasks, is_fast=True) for tasks in (4, 256)]
    assert work[0] == work[1] < EpochSchedule(60).island_work(100, 4, is_fast=True)


def test_the_tree_gains_on_the_islands_as_it_closes_the_gap():
    shares = [EpochSchedule(10, 5).tree_share(True, 0.15, closed) for closed in (0.0, 0.5)]
    assert shares[1] > shares[0] + 1
    assert EpochSchedule(10, 10).tree_share(True, 0.15, 0.5) == 0.15
