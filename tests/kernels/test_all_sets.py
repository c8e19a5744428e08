"""Each algorithm names all the kernels that it calls, and a network is given no others."""

import subprocess
import sys
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.flow.selection import design_space
from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.search import kernel_sets
from gsc_hpc.search.kernel_sets import all_kernels, kernels_for, kernels_needed
from tests.networks import CASES

INSTANCES = Path(__file__).parents[2] / "instances"
SOLVE_AND_LIST_OTHERS = """
import sys, gsc_hpc
from gsc_hpc.flow.selection import design_space
from gsc_hpc.kernels.cache import files_in_use
from gsc_hpc.parallel.compilation import load_all
from gsc_hpc.search.kernel_sets import kernels_for
network = gsc_hpc.read(sys.argv[1], single_source=sys.argv[2] == "True")
load_all(kernels_for(design_space(network).features))
named = set(files_in_use)
for options in ({}, {"preset": "paper"}, {"flow": "cbc"})[: 3 if network.format_version == 1 else 1]:
    gsc_hpc.solve(network, generations=2, workers=1, **options)
print(*files_in_use - named)
"""


def test_every_set_of_kernels_compiles_into_the_cache():
    assert compile_all(all_kernels())
    assert all(kernels.is_cached() for kernels in all_kernels())


@pytest.mark.parametrize(
    ("name", "bound"),
    [("electronics", "TWO_ECHELON_BOUND"), ("bicycles", "PATH_BOUND"), ("heat-pumps", "BLOCK_BOUND")],
)
def test_a_network_needs_the_kernels_of_one_bound_and_one_simplex(name, bound):
    network = gsc_hpc.read(INSTANCES / name)
    needed = kernels_for(design_space(network).features)
    assert [kernels for kernels in needed if "bound" in kernels.marker] == [getattr(kernel_sets, bound)]
    assert sum("simplex" in kernels.marker for kernels in needed) == 1
    assert set(needed) <= set(kernels_needed(network))


@pytest.mark.slow
@pytest.mark.parametrize("single_source", [False, True])
@pytest.mark.parametrize(
    "folder",
    [CASES / "options-existing", CASES / "tier-limits", INSTANCES / "bicycles", INSTANCES / "heat-pumps"],
    ids=lambda folder: folder.name,
)
def test_a_run_calls_no_kernel_that_its_algorithms_do_not_name(folder, single_source):
    command = [sys.executable, "-c", SOLVE_AND_LIST_OTHERS, folder, str(single_source)]
    assert subprocess.check_output(command, text=True).split() == []
