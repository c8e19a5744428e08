import gc
import logging
import os
import shutil
import subprocess
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from gsc_hpc.model.gap import report_contradiction
from gsc_hpc.solver.milp_first import ALWAYS_SEARCH
from tests.processes import queue, until

# Side by side, tests start in this order, and the rest follow. The long files come first, so that
# none is left to the end.
FIRST = (
    "kernels/",
    "parallel/slurm/test_on_slurm",
    "parallel/spark/test_standalone",
    "report/test_browser",
    "tables/",
    "model/",
    "mip/",
    "report/",
    "wider/",
    "search/",
    "parallel/",
    "pareto/",
    "blocks/",
    "docs/",
    "bench/",
    "bound/",
)


def pytest_configure(config):
    config.addinivalue_line("markers", "contradicts_bound: the test makes a bound exceed a plan on purpose")
    config.addinivalue_line("markers", "slow: left to `make test-slow`")
    os.environ[ALWAYS_SEARCH] = "1"  # or what a test runs would depend on the cache
    if hasattr(config, "workerinput"):
        # The cores are all taken, so Polars' threads would only wait for each other. Commands keep theirs.
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("POLARS_MAX_THREADS", "1")
            import_module("polars").thread_pool_size()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """Before tests run side by side, all cores compile the kernels."""
    from gsc_hpc.parallel.compilation import compile_all
    from gsc_hpc.search.kernel_sets import all_kernels

    config.get_terminal_writer().line("compiling any kernels that the cache lacks")
    compile_all(all_kernels())


def pytest_collection_finish():
    gc.freeze()  # or every full collection would go through all the modules and tests


@pytest.fixture(autouse=True)
def no_contradicted_bound(request):
    """A run outlives a false bound, so a test could too. Other processes' reports are not seen here."""
    reports, logger = [], logging.getLogger("gsc_hpc")

    def note(record):
        if record.funcName == report_contradiction.__name__:
            reports.append(record.getMessage())
        return True

    logger.addFilter(note)
    yield
    logger.removeFilter(note)
    if request.node.get_closest_marker("contradicts_bound"):
        assert reports, "no bound was contradicted"
    else:
        assert not reports, reports[0]


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of public cases and benchmarks beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    reason = "published optima are not checked: the public data in ../shared is not here"
    need((folder / "cases").is_dir(), reason, "GSC_TEST_NEEDS_SHARED")
    return folder


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=place_in_order)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))


def place_in_order(item) -> int:
    path = item.path.relative_to(Path(__file__).parent).as_posix()
    return next((place for place, start in enumerate(FIRST) if path.startswith(start)), len(FIRST))


def group_of(item) -> str:
    """Tests that run in one process. Those of a file share its fixtures, and Slurm's share its one queue.

    The kernels' tests call inner functions, which only the process that compiled them has at hand.
    """
    if "slurm" in item.fixturenames:
        return "slurm"
    folder = item.path.parent.name
    return folder if folder == "kernels" else f"{folder}-{item.path.stem}"


def need(is_there: bool, reason: str, variable: str = "GSC_TEST_NEEDS_ALL") -> None:
    """Skip a test that lacks something, or fail it if the variable is set."""
    if not is_there:
        (pytest.fail if os.environ.get(variable) else pytest.skip)(reason)


@pytest.fixture
def slurm():
    """The one-machine test cluster, and never a real one. The queue must be empty after each test."""
    configuration = Path(os.environ.get("SLURM_CONF", os.devnull)).read_text()
    need("ClusterName=gsc-test" in configuration, "no test cluster; see slurm/test-cluster.sh")
    yield
    try:
        until(lambda: not queue(), "the queue to empty", seconds=120)
    finally:
        for job in queue():
            subprocess.run(["scancel", job.id])


@pytest.fixture(scope="session")
def spark():
    need(find_spec("pyspark") is not None, "the spark extra is not installed")
    need(bool(os.environ.get("JAVA_HOME") or shutil.which("java")), "java is not on the PATH")


@pytest.fixture(scope="session")
def chromium() -> str:
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    need(path is not None, "chromium is not on the PATH")
    return path
