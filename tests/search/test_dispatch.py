import math
from types import SimpleNamespace

import numpy as np
import pytest

from gsc_hpc.bound.tree import BranchAndBoundTree, Holding
from gsc_hpc.search.dispatch import Dispatcher, Pace
from gsc_hpc.search.schedule import ShardLayout

ISLANDS = 4
USUAL_WORK = 600_000_000


def step_work(levels, is_ordered=False):
    """Of each spare shard's next step, given their levels. The islands are busy."""
    width = ISLANDS + len(levels)
    holdings = [Holding(level) for level in [math.inf] * ISLANDS + levels]
    tree = BranchAndBoundTree([], np.zeros((1, 2, 2)), np.zeros(1), holdings=holdings)
    steps = []
    agenda = SimpleNamespace(
        is_ordered=is_ordered,
        n_shards=width,
        n_steps=lambda shard: int(shard < ISLANDS),
        add_step=lambda shard, kind, order, work, duration: steps.append(work),
    )
    pace = Pace(ShardLayout(ISLANDS, width), USUAL_WORK, 0.15, USUAL_WORK, overrun=1.0, is_crowded=False)
    Dispatcher(agenda, pace, None, None, [0] * ISLANDS, tree, (math.inf, None)).fill(1)
    return steps


def test_the_shards_that_hold_back_the_bound_report_soonest():
    shares = np.array(step_work(list(range(60, 0, -1))))[::-1] / USUAL_WORK
    assert shares[[0, 3, 10, 19]] == pytest.approx([0.15, 0.15, 0.5, 0.95], rel=0.02)
    assert (shares[20:] == 1).all()


@pytest.mark.parametrize(("n_busy", "is_ordered"), [(10, False), (60, True)])
def test_steps_stay_whole_on_few_shards_and_where_reports_wait_their_turn(n_busy, is_ordered):
    assert step_work(list(range(n_busy)), is_ordered) == [USUAL_WORK] * n_busy
