"""dask-jobqueue, imported without its side effect, a handler of Ctrl-C.

That would make Ctrl-C exit silently with status 0, and setting it fails on any thread but the main one.
"""

import signal
import threading
from typing import Any
from unittest.mock import patch

_set_handler = signal.signal
_importer = threading.current_thread()


def _set_handler_unless_importing(number: int, handler: Any) -> Any:
    if threading.current_thread() is _importer:
        return signal.getsignal(number)
    return _set_handler(number, handler)


with patch.object(signal, "signal", _set_handler_unless_importing):
    from dask_jobqueue import SLURMCluster
    from dask_jobqueue.slurm import SLURMJob

__all__ = ["SLURMCluster", "SLURMJob"]
