import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.util.arithmetic import dot
from tests.processes import OLD_PROCESSOR

SHAPES = [((1001,), (1001,)), ((70, 3), (3,)), ((40,), (40, 9)), ((5, 40), (40, 9)), ((2, 3, 50), (50,))]
SUMS = f"""
import numpy as np
from gsc_hpc.util.arithmetic import dot
rng = np.random.default_rng(1)
print([dot(rng.random(a), rng.random(b)).tolist() for a, b in {SHAPES}])
"""
# Whole numbers, which BLAS sums exactly; the partners' scores; and a regression that is only shown.
MAY_USE_BLAS = {"flow/set_cover.py", "ranking/dea.py", "results/report/outages.py"}


@pytest.mark.parametrize("shapes", SHAPES)
def test_it_is_the_matrix_product(shapes):
    left, right = map(np.random.default_rng(0).random, shapes)
    np.testing.assert_allclose(dot(left, right), left @ right, rtol=1e-13)


def test_every_bit_is_the_same_with_the_processors_features_off():
    here, there = (
        subprocess.check_output([sys.executable, "-c", SUMS], env=os.environ | features)
        for features in ({}, OLD_PROCESSOR)
    )
    assert here == there


def test_no_cost_goes_through_blas():
    package = Path(gsc_hpc.__file__).parent
    users = {
        source.relative_to(package).as_posix()
        for source in package.rglob("*.py")
        if any(isinstance(node, ast.MatMult) for node in ast.walk(ast.parse(source.read_bytes())))
    }
    assert users == MAY_USE_BLAS
