"""Where compiled kernels are kept. A file that cannot be read or written there costs only a compilation."""

import hashlib
import os
import pickle
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import caching, serialize

from gsc_hpc.kernels.source_digests import module_digest
from gsc_hpc.util.atomic import check_writable


def _cache_roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "gsc-hpc")
    yield Path(os.path.expanduser("~"), ".cache", "gsc-hpc")
    if hasattr(os, "getuid"):  # a folder that users share will do only where its owner can be checked
        yield Path(tempfile.gettempdir(), f"gsc-hpc-{os.getuid()}")


def _build_name() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.version_info[:2]}".encode())
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor
        digest.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    digest.update(llvmlite.binding.get_host_cpu_name().encode())
    return digest.hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """The first place that is ours and writable, or None, in which case every run compiles."""
    for root in _cache_roots():
        folder = root / _build_name()
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():  # cached code is loaded and run
                continue
            folder.mkdir(exist_ok=True)
            check_writable(folder)
        except OSError:
            continue
        return folder
    return None


class _Locator(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):
    """Names neither the install's path nor its dates, so a reinstall finds the same files."""

    def __init__(self, function: Any, source: str) -> None:
        self._py_file = source
        self._lineno = function.__code__.co_firstlineno
        self._path = f"{cache_folder()}{os.sep}{Path(source).stem}-{module_digest(Path(source))}"

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return self._path

    def get_source_stamp(self) -> None:
        """The folder's name already stands for every source."""


class _Checksummed(caching.CompileResultCacheImpl):
    """Damaged machine code would crash the process, so zlib's checksum guards it."""

    _locator_classes = [_Locator]  # noqa: RUF012

    def reduce(self, compiled: Any) -> bytes:
        return zlib.compress(serialize.dumps(super().reduce(compiled)), level=1)

    def rebuild(self, target_context: Any, payload: bytes) -> Any:
        return super().rebuild(target_context, pickle.loads(zlib.decompress(payload)))


class KernelCache(caching.Cache):
    _impl_class: Any = _Checksummed

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            # Numba's own method first imports its whole compiler, and SciPy with it. Loading needs neither.
            return self._load_overload(signature, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full quota, or a damaged index that could not be replaced
            super().save_overload(signature, compiled)
