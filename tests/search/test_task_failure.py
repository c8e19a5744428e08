from concurrent.futures import Future

import pytest

from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.util.clock import Clock


class FailingExecutor(InlineExecutor):
    """Runs each task at once, except that one fails and another never ends."""

    def __init__(self, failing, hanging):
        super().__init__()
        self.failing, self.hanging, self.values = failing, hanging, []

    def submit(self, name, function, *arguments):
        future = Future()
        if name.startswith(self.failing):
            future.set_exception(MemoryError(name))
        elif not name.startswith(self.hanging):
            future.set_result(result := function(self._context, *arguments))
            self.values += [result[1].incumbent.value] if result[1].incumbent else []
        return future


@pytest.mark.parametrize(
    ("preset", "failing", "hanging"),
    [("paper", "island-0", "island-1"), ("fast", "island", ()), ("paper", ("island-0", "island-2"), ())],
)
def test_a_failed_task_costs_no_plan_of_those_that_finished(preset, failing, hanging):
    executor, statistics = FailingExecutor(failing, hanging), Statistics(Clock(), lambda progress: None)
    context = WorkerContext(generated_network((5, 5, 8, 20), 1))
    with pytest.raises(MemoryError, match="island-0"):
        new_search(context, Settings(preset=preset), statistics, executor).run_epoch()
    assert statistics.value == min(executor.values)
    assert statistics.output.plan is statistics.best.plan
