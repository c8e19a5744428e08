"""Running the command, and waiting for what it and Slurm do."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import psutil

GSC = [sys.executable, "-m", "gsc_hpc"]
# Switches off the processor features that NumPy, OpenBLAS and the C library choose their code by.
OLD_PROCESSOR = {
    "NPY_DISABLE_CPU_FEATURES": " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", ())),
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
}


class Job(NamedTuple):
    id: str
    state: str
    name: str


def queue():
    listing = subprocess.run(["squeue", "-ah", "-o", "%i %T %j"], capture_output=True, text=True, check=True)
    return [Job(*line.split()) for line in listing.stdout.splitlines()]


def wrap(folder, **bodies):
    """A PATH on which each named command is a shell script. In it, $real is the command that it hides."""
    folder.mkdir(exist_ok=True)
    for name, body in bodies.items():
        (folder / name).write_text(f"#!/bin/bash\nreal={shutil.which(name) or ''}; here={folder}\n{body}\n")
        (folder / name).chmod(0o755)
    return f"{folder}:{os.environ['PATH']}"


def until(condition, what, seconds=400):
    """The seconds only keep a broken test from hanging."""
    deadline = time.monotonic() + seconds
    pause = 0.1
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(1.05 * pause, 0.4)  # many a condition starts a process, such as squeue
    return found


def gsc(*arguments, **options):
    return subprocess.run(
        [*GSC, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )


def start(*arguments, **options):
    return subprocess.Popen([*GSC, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options)


def family(pid):
    """The command line of a process and of each of its descendants."""
    parent, found = psutil.Process(pid), {}
    for process in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            found[process] = process.cmdline()
    return found


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def listening_addresses(processes):
    """Java listens on IPv4 addresses in their IPv6 form."""
    found = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found |= {
                link.laddr.ip for link in process.net_connections() if link.status == psutil.CONN_LISTEN
            }
    return {address.removeprefix("::ffff:") for address in found}


def read_json(path):
    return json.loads(path.read_text()) if path.exists() else {}


def fingerprint(out):
    solution = read_json(out / "solution.json")
    return solution["flows"], solution["lower_bound"], solution["run"]["evaluations"]
