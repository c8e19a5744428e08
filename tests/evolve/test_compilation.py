import os
import shutil
import subprocess
import sys
from pathlib import Path

import gsc_hpc
from gsc_hpc.evolve.compilation import ensure_compiled
from tests.networks import CASES

SOLVE_AND_LIST_MISSES = """
import sys, numba, gsc_hpc
for case in sys.argv[1:]:
    for options in ({}, {"preset": "paper"}, {"flow": "cbc"}):
        gsc_hpc.solve(gsc_hpc.read(case), generations=2, **options)
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if name.startswith("gsc_hpc.kernels.") else ():
        if isinstance(kernel, numba.core.dispatcher.Dispatcher) and kernel.stats.cache_misses:
            print(kernel)
"""


def python(code, *arguments, **options):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_later_run_compiles_nothing():
    ensure_compiled()
    assert python(SOLVE_AND_LIST_MISSES, CASES / "options-existing", CASES / "tier-limits") == ""


def test_the_cache_is_outside_the_install_survives_an_unusable_home_and_follows_edits(tmp_path):
    package = shutil.copytree(Path(gsc_hpc.__file__).parent, tmp_path / "install/gsc_hpc")
    blocked = tmp_path / "file"  # nothing can be made under a file, even by root
    blocked.touch()
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    options = {"env": environment | {"TMPDIR": str(tmp_path)}, "cwd": package.parent}
    code = "from gsc_hpc.kernels.simplex import read_flow; print(read_flow.stats.cache_path)"
    before = python(code, **options)
    assert Path(before).is_relative_to(tmp_path / f"gsc-hpc-{os.getuid()}")
    with (package / "kernels/basis.py").open("a") as callee:
        callee.write("# edited\n")
    assert python(code, **options) != before
