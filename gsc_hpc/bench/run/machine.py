"""The hardware and software that a figure was measured on."""

import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

from gsc_hpc import __version__
from gsc_hpc.util.cores import allowed_cores


@cache
def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text(encoding="utf-8")):
            processor = model[1]
    memory = psutil.virtual_memory().total / 1e9
    return f"{processor}, {allowed_cores()} cores allowed, {memory:.0f} GB, {platform.system()}"


@cache
def versions() -> str:
    found = [f"gsc-hpc {__version__}", f"Python {platform.python_version()}"]
    for package in ("numpy", "numba", "mip", "cbcbox", "highspy", "pyscipopt", "distributed"):
        with suppress(metadata.PackageNotFoundError):
            found.append(f"{package} {metadata.version(package)}")
    return ", ".join(found)
