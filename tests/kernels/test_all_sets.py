"""The first test to run, so that one process compiles what the others then load."""

from gsc_hpc.kernels.cache import cache_folder
from gsc_hpc.parallel.compilation import KernelSet, compile_all
from gsc_hpc.parallel.kernel_files import is_intact
from gsc_hpc.search import kernel_sets


def test_every_set_of_kernels_compiles_into_the_cache():
    sets = [value for value in vars(kernel_sets).values() if isinstance(value, KernelSet)]
    assert sets and compile_all(sets)
    assert all(is_intact(kernels.marker_in(cache_folder())) for kernels in sets)
