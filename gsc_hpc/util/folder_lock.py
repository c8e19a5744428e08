"""One run at a time in a folder.

The lock is the operating system's, so it ends with its process. Its file only says who holds it.
"""

import json
import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import lock_descriptor, unlock_descriptor

from gsc_hpc.errors import InputError

LOCK_FILE = ".gsc.lock"
ATTEMPTS = 10  # the holder may be ending, or have yet to write its name
PAUSE_SECONDS = 0.05
_RECORD_START = 1  # Windows lets nobody else read the first byte, which is the one that is locked


class FolderInUseError(InputError):
    """Nothing may be written there, not even that this run failed."""


@contextmanager
def hold_folder(folder: Path | None) -> Iterator[None]:
    """Raises FolderInUseError. A folder that is made for the lock alone is removed with it.

    Where the file system has no locks, the run goes unguarded. So it does where the folder cannot be
    written, which the run itself reports.
    """
    with ExitStack() as stack:
        if folder is not None:
            with suppress(OSError):
                _take(folder, stack)
        yield


def check_free(folder: Path) -> None:
    """Raises FolderInUseError. It creates no folder."""
    if os.path.exists(folder / LOCK_FILE):
        with hold_folder(folder):
            pass


def _take(folder: Path, stack: ExitStack) -> None:
    file = folder.absolute() / LOCK_FILE
    stack.callback(_remove_empty, [parent for parent in file.parents if not parent.exists()])
    holder: dict[str, Any] = {}
    for _ in range(ATTEMPTS):
        with suppress(FileNotFoundError):  # a run that was ending took the file or the folder with it
            folder.mkdir(parents=True, exist_ok=True)
            if _try_lock(file, stack):
                return
            holder = _read_holder(file)
            if _is_our_earlier_start(holder):
                file.unlink()
        time.sleep(PAUSE_SECONDS)
    if file.exists():
        raise FolderInUseError(
            f"{folder}: is in use by {_describe(holder)}. Wait for it to end, or choose another folder."
        )


def _try_lock(file: Path, stack: ExitStack) -> bool:
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
    try:
        is_ours = lock_descriptor(descriptor, blocking=False) and _is_at(descriptor, file)
    except OSError:  # the file system has no locks
        os.close(descriptor)
        file.unlink()
        raise
    if not is_ours:
        os.close(descriptor)
        return False
    stack.callback(_release, descriptor, file)
    os.ftruncate(descriptor, 0)
    os.write(descriptor, b" " * _RECORD_START + json.dumps(_this_run()).encode())
    return True


def _release(descriptor: int, file: Path) -> None:
    """The file goes while it is still locked, so that two runs never hold a file each."""
    with suppress(OSError):
        if os.name != "nt" and _is_at(descriptor, file):
            file.unlink()
    with suppress(OSError):
        unlock_descriptor(descriptor)
    with suppress(OSError):
        os.close(descriptor)
        if os.name == "nt":  # Windows deletes only a file that nobody has open
            file.unlink()


def _is_at(descriptor: int, file: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), file.stat())
    except FileNotFoundError:
        return False


def _remove_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _this_run() -> dict[str, Any]:
    return {
        "pid": os.getpid(),
        "host": socket.gethostname(),
        "since": time.strftime("%Y-%m-%d %H:%M:%S"),
        "job": os.environ.get("SLURM_JOB_ID"),
        "restarts": os.environ.get("SLURM_RESTART_COUNT"),
    }


def _read_holder(file: Path) -> dict[str, Any]:
    """Empty if it could not write its name, as on a full disk."""
    with suppress(OSError, ValueError), file.open("rb") as record:
        record.seek(_RECORD_START)
        holder = json.load(record)
        if isinstance(holder, dict) and holder.keys() >= _this_run().keys():
            return holder
    return {}


def _is_our_earlier_start(holder: dict[str, Any]) -> bool:
    """A file server may keep the lock of a node that hangs, though Slurm has requeued its job."""
    ours = _this_run()
    if not ours["job"] or holder.get("job") != ours["job"]:
        return False
    return int(holder["restarts"] or 0) < int(ours["restarts"] or 0)


def _describe(holder: dict[str, Any]) -> str:
    if not holder:
        return "another run"
    job = f"Slurm job {holder['job']}, " if holder["job"] else ""
    return f"another run ({job}process {holder['pid']} on {holder['host']}, since {holder['since']})"
