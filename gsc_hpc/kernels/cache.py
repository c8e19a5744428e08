"""Where compiled kernels are kept. A file that cannot be read or written there costs only a compilation."""

import hashlib
import os
import pickle
import stat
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
from numba.core import caching, codegen, compiler, config, serialize, sigutils

from gsc_hpc.kernels.source_digests import module_digest
from gsc_hpc.util.atomic import check_writable, replace_files

_CHECKSUM_BYTES = 4

files_in_use: set[str] = set()  # of the kernels that this process has loaded or compiled


def named_root() -> Path | None:
    """The one that may be prepared for other users."""
    named = os.environ.get("NUMBA_CACHE_DIR")
    return Path(named, "gsc-hpc").absolute() if named else None


def _cache_roots() -> Iterator[Path]:
    if root := named_root():
        yield root
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "gsc-hpc")
    yield Path(os.path.expanduser("~"), ".cache", "gsc-hpc")
    if hasattr(os, "getuid"):  # a folder that users share will do only where its owner can be checked
        yield Path(tempfile.gettempdir(), f"gsc-hpc-{os.getuid()}")


def processor() -> tuple[str, str]:
    """The name and the features of the one that Numba compiles for."""
    settings: Any = config
    features = codegen.get_host_cpu_features() if settings.CPU_FEATURES is None else settings.CPU_FEATURES
    return settings.CPU_NAME or llvmlite.binding.get_host_cpu_name(), features


def _build_name() -> str:
    build = numba.__version__, sys.version_info[:2], llvmlite.binding.get_process_triple(), processor()
    return hashlib.sha256(repr(build).encode()).hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """The first place that is ours and writable, or None, in which case nothing is saved."""
    for root in _cache_roots():
        folder = root / _build_name()
        try:
            root.mkdir(mode=0o755 if root == named_root() else 0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():  # cached code is loaded and run
                continue
            folder.mkdir(exist_ok=True)
            check_writable(folder)
        except OSError:
            continue
        return folder
    return None


@cache
def readable_folders() -> list[Path]:
    """Our own, and then any that was prepared for us."""
    root = named_root()
    prepared = root / _build_name() if root and _is_trusted(root) else None
    return list(dict.fromkeys(filter(None, (cache_folder(), prepared))))


def _is_trusted(root: Path) -> bool:
    """Whether its owner could as well change this program, and it is not open to everybody."""
    try:
        status = root.stat()
    except OSError:
        return False
    if not hasattr(os, "getuid"):
        return True
    owners = 0, os.getuid(), Path(__file__).stat().st_uid
    return status.st_uid in owners and not status.st_mode & stat.S_IWOTH


def read_cached(name: str) -> bytes | None:
    """From the first folder that has the file whole. Damaged machine code would crash the process."""
    for folder in readable_folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            content = stored[_CHECKSUM_BYTES:]
            if stored[:_CHECKSUM_BYTES] == _checksum(content):
                return content
    return None


def write_cached(name: str, content: bytes) -> None:
    """It appears whole or, as when a quota is full, not at all."""
    if folder := cache_folder():
        file = folder / name
        with suppress(OSError):
            replace_files(file.parent, {file.name: _checksum(content) + content})


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


class KernelCache(caching.NullCache):
    """A file for each signature. Numba's own has an index, which processes side by side would overwrite.

    No name has the install's path or dates in it, so a reinstall finds the same files.
    """

    def __init__(self, function: Any) -> None:
        self._function = function

    def file_name(self, signature: Any) -> str:
        code = self._function.__code__
        source = Path(code.co_filename)
        arguments, _ = sigutils.normalize_signature(signature)
        key = hashlib.sha256(repr([code.co_firstlineno, *map(str, arguments)]).encode()).hexdigest()[:16]
        return f"{source.stem}-{module_digest(source)}/{code.co_name.strip('<>')}-{key}.nbc"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        with suppress(Exception):  # it has no source file, or names a class that has since moved
            name = self.file_name(signature)
            files_in_use.add(name)
            if content := read_cached(name):
                parts = pickle.loads(zlib.decompress(content))
                return compiler.CompileResult._rebuild(target_context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses, which hold in this process alone
            with suppress(OSError):
                content = zlib.compress(serialize.dumps(compiled._reduce()), level=1)
                write_cached(self.file_name(signature), content)
