import os
import subprocess
import sys

import pytest

from tests.networks import write_tables
from tests.report.studies import gsc

# A command that warns as NumPy does, as a library with a filter of its own does, and from a child process.
NOISY = """
import subprocess, sys, warnings
import numpy
from gsc_hpc.cli import commands, main

@commands.app.command()
def noisy():
    numpy.float64(0) / 0
    warnings.simplefilter("always", UserWarning)
    warnings.warn("from a library")
    subprocess.run([sys.executable, "-c", "import warnings; warnings.warn('from a child')"], check=True)

main()
"""


@pytest.mark.parametrize(("asked", "shown"), [("", 0), ("ignore", 0), ("default", 3)])
def test_the_command_shows_python_warnings_only_when_asked(asked, shown):
    environment = os.environ | {"PYTHONWARNINGS": asked}
    command = [sys.executable, "-c", NOISY, "noisy"]
    said = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr
    assert sum(words in said for words in ("invalid value", "from a library", "from a child")) == shown
    assert shown or not said


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")  # also those that NumPy raises in its own name
@pytest.mark.parametrize(
    ("charge", "demand", "capacity", "status"),
    [(0, 10, 100, 0), (1, 0, 100, 0), (0, 0, 0, 0), (1, 10, 0, 3), (1e12, 1e11, 1e30, 0)],
)
def test_degenerate_networks_cause_none(tmp_path, charge, demand, capacity, status):
    net, out = tmp_path / "net", tmp_path / "out"
    write_tables(
        net,
        dcs=f"id,existing,capacity,fixed_cost,unit_co2\nA,1,{capacity},{charge},{charge}\nB,,{capacity},0,0",
        customers=f"id,demand\nX,{demand}\nY,0",
        lanes=f"origin,destination,unit_cost\nA,X,0\nB,X,{charge}",
    )
    gsc("check", net, status=status)
    gsc("rank", net)
    gsc("solve", net, "--out", out, "--workers=1", status=status)
    gsc("verify", net, out, status=2 if status else 0)
    gsc("pareto", net, "--out", out, "--workers=1", "--points=3", "--cut=10", status=status)
    gsc("report", out)
