"""The command `gsc`: parse, call, print. Heavy imports wait until a command needs them."""

import gc
import time


def main() -> None:
    # So far the process has only started Python, and its CPU time says how long that took.
    started = time.monotonic() - min(time.process_time(), 0.5)
    gc.set_threshold(100_000)  # importing Numba makes many objects and little garbage
    from gsc_hpc.cli.commands import app

    try:
        app(prog_name="gsc", obj=started)
    finally:
        gc.freeze()  # collecting those objects on the way out would only delay the exit
