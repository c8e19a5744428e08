"""Steps that only count, for workers to import."""

import os
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Tally(NamedTuple):
    total: int
    ballast: np.ndarray

    @property
    def nbytes(self):
        return self.ballast.nbytes


class Report(NamedTuple):
    total: int
    process: int
    padding: bytes


def tally(nbytes=8):
    return Tally(0, np.zeros(nbytes // 8))


def add(context, state, number, seconds=0.0, padding=0):
    assert state.ballast.flags.writeable and state.ballast.flags.aligned
    time.sleep(seconds)
    total = state.total + number
    return state._replace(total=total), Report(total, os.getpid(), bytes(padding))


def add_and_log(context, state, number, log):
    with Path(log).open("a") as file:
        file.write(f"{number}\n")
    return add(context, state, number)


def add_once_there(context, state, number, path):
    wait_for_file(context, path)
    return add(context, state, number)


def wait_for_file(context, path):
    Path(f"{path}.awaited").write_text(str(os.getpid()))
    while not (Path(path).exists() or context.cancelled.wait(0.01)):
        pass
    return os.getpid()
