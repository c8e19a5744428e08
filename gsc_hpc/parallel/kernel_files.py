"""A set of kernels, and its marker: a file in the cache that lists the files of their machine code."""

import pkgutil
from typing import NamedTuple

from gsc_hpc.kernels.cache import files_in_use, read_cached, readable_folders, write_cached
from gsc_hpc.kernels.source_digests import package_digest


class KernelSet(NamedTuple):
    """Kernels that share inner functions, so one process compiles them. It can be written as JSON."""

    name: str
    marker: str
    caller: str  # the function that calls each of them, as module:name
    seconds: float = 1.0  # about how long they take to compile

    @property
    def marker_file(self) -> str:
        return f"{self.marker}-{package_digest()}"

    def call_each(self) -> None:
        pkgutil.resolve_name(self.caller)()

    def compile(self) -> None:
        """The marker lists every kernel that this process has, among which these are."""
        self.call_each()
        write_cached(self.marker_file, "\n".join(sorted(files_in_use)).encode())

    def is_cached(self) -> bool:
        """Whether the marker, and every file that it lists, reads back whole."""
        listed = read_cached(self.marker_file)
        return listed is not None and all(map(read_cached, listed.decode().splitlines()))

    def was_cached(self) -> bool:
        return any((folder / self.marker_file).exists() for folder in readable_folders())
