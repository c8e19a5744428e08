import pytest

from gsc_hpc.search.schedule import EpochSchedule, node_task_lengths


@pytest.mark.parametrize("share", [0.15, 1.0, 9.0])
@pytest.mark.parametrize(("islands", "cores"), [(4, 1), (4, 4), (4, 16), (8, 64), (32, 256)])
def test_the_tree_gets_its_share_and_all_cores_finish_together(share, islands, cores):
    lengths = node_task_lengths(share, islands, cores, open_nodes=1000)
    assert lengths == sorted(lengths, reverse=True)
    assert sum(lengths) == pytest.approx(max(share * islands, cores - islands))
    spare = max(cores - islands, 0)
    ends = lengths[:spare] + [1 + length for length in lengths[spare:] or [0]]
    assert max(ends) == pytest.approx(min(ends))


@pytest.mark.parametrize("open_nodes", [0, 1, 3])
def test_there_are_no_more_tasks_than_nodes(open_nodes):
    assert len(node_task_lengths(1.0, 4, 64, open_nodes)) == open_nodes


def test_early_epochs_are_as_short_on_many_cores_as_on_few():
    work = [EpochSchedule(10).island_work(100, tasks, is_fast=True) for tasks in (4, 256)]
    assert work[0] == work[1] < EpochSchedule(60).island_work(100, 4, is_fast=True)


def test_the_tree_gains_on_the_islands_as_it_closes_the_gap():
    shares = [EpochSchedule(10, 5).tree_share(True, 0.15, closed) for closed in (0.0, 0.5)]
    assert shares[1] > shares[0] + 1
    assert EpochSchedule(10, 10).tree_share(True, 0.15, 0.5) == 0.15
