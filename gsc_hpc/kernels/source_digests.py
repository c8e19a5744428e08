"""Digests of what kernels are compiled from. Numba itself notices an edit only in a kernel's own file."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from gsc_hpc.config import constants

_KERNELS = Path(__file__).parent
_IMPORTED = re.compile(r"^from gsc_hpc\.kernels\.([\w.]+) import", re.MULTILINE)
_CONSTANT = re.compile(r"\b[A-Z][A-Z_]+\b")
_NOT_COMPILED = ("cache", "source_digests")


@cache
def module_digest(source: Path) -> str:
    """Of this file, the kernels that it imports, and so on."""
    found = {source}
    waiting = [source]
    while waiting:
        imported = _imports(waiting.pop()) - found
        found |= imported
        waiting += imported
    return _digest(found)


@cache
def package_digest() -> str:
    return _digest(_KERNELS.rglob("*.py"))


def _digest(sources: Iterable[Path]) -> str:
    return hashlib.sha256("".join(sorted(map(_file_digest, sources))).encode()).hexdigest()[:16]


@cache
def _imports(source: Path) -> set[Path]:
    modules = (name for name in _IMPORTED.findall(source.read_text("utf-8")) if name not in _NOT_COMPILED)
    return {_KERNELS.joinpath(*name.split(".")).with_suffix(".py") for name in modules}


@cache
def _file_digest(source: Path) -> str:
    """With the values of the tuned constants that it names, which are compiled in."""
    text = source.read_text("utf-8")
    values = [getattr(constants, name, None) for name in sorted(set(_CONSTANT.findall(text)))]
    return hashlib.sha256(f"{text}{values}".encode()).hexdigest()
