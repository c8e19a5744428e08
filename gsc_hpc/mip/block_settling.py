"""The best flows for the whole numbers of a solution of the extensive form."""

import numpy as np

from gsc_hpc.mip.block_formulation import BlockFormulation
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Floats


def settled_plan(formulation: BlockFormulation, x: Floats) -> BlockPlan | None:
    program, whole = formulation.program, np.round(x)
    lower, upper = program.lower.copy(), program.upper.copy()
    for part in formulation.parts:  # what a block cannot use is fixed at 0, which stops leaks
        binaries = whole[part.columns[part.columns < formulation.n_shared]]
        upper[part.columns] = part.formulation.bounds_fixing(binaries)[1]
    lower[program.integers] = upper[program.integers] = whole[program.integers]
    solved = PersistentLp(program).solve(lower, upper)
    return None if solved is None else formulation.plan(solved[0])
