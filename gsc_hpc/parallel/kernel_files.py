"""The marker of a set of kernels, which lists their cache files with a checksum for each."""

import json
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core.dispatcher import Dispatcher

from gsc_hpc.kernels.cache import KernelCache
from gsc_hpc.util.atomic import replace_files


def is_intact(marker: Path) -> bool:
    """Whether it is there, and every file that it lists is as it was."""
    try:
        checksums = json.loads(marker.read_bytes())["files"]
        return all(_checksum(marker.parent / name) == checksum for name, checksum in checksums.items())
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False


def write_marker(marker: Path) -> bool:
    """List the files of every kernel in this process. False, and no marker, unless all read back whole."""
    try:
        files = [file for kernel in _cached_kernels() for file in _saved_files(kernel)]
        checksums = {file.relative_to(marker.parent).as_posix(): _checksum(file) for file in files}
        replace_files(marker.parent, {marker.name: json.dumps({"files": checksums})})
    except Exception:  # unpickling damaged bytes can raise anything
        return False
    return True


def _checksum(file: Path) -> int:
    return zlib.crc32(file.read_bytes())


def _cached_kernels() -> set[Any]:
    modules = [module for name, module in sys.modules.copy().items() if name.startswith("gsc_hpc.kernels.")]
    members = [member for module in modules for member in vars(module).values()]
    kernels: list[Any] = [member for member in members if isinstance(member, Dispatcher)]
    return {kernel for kernel in kernels if isinstance(kernel._cache, KernelCache)}


def _saved_files(kernel: Any) -> Iterator[Path]:
    """The index and the code of each signature in use. Raises if one is missing or damaged."""
    cache = kernel._cache
    files = cache._cache_file
    for signature in kernel.signatures:
        key = cache._index_key(signature, kernel.targetctx.codegen())
        name = files._load_index()[key]
        zlib.decompress(files._load_data(name))
        yield Path(files._index_path)
        yield Path(files._data_path(name))
