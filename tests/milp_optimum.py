"""The optimum of a network's own program, solved in this process."""

import highspy
import numpy as np

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.mip.horizon import HorizonFormulation


def optimum_of(network, variant="strong"):
    """None if there is no plan."""
    data = CompiledModel(network)
    formulation = HorizonFormulation(data, variant)
    program = formulation.program
    highspy.Highs.resetGlobalScheduler(True)  # an earlier solver may have set another number of threads
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 1e-9)
    highs.addRows(len(program.row_lower), program.row_lower, program.row_upper, 0, [], [], [])
    entries = len(program.rows), program.starts[:-1], program.rows, program.values
    highs.addCols(len(program.cost), program.cost, program.lower, program.upper, *entries)
    is_whole = np.ones(len(program.integers), np.uint8)
    highs.changeColsIntegrality(len(is_whole), program.integers, is_whole)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() * formulation.money_unit - data.offset
