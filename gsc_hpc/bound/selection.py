"""The one place that chooses a relaxation."""

from typing import Any

from gsc_hpc.bound.blocks.function import BlockFunction, PathBlockFunction, TwoEchelonBlockFunction
from gsc_hpc.bound.functions import LagrangianFunction
from gsc_hpc.bound.path_function import PathFunction
from gsc_hpc.bound.two_echelon import TwoEchelonFunction
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.util.arrays import Longs

# The first that supports a model is taken.
RELAXATIONS: tuple[type[LagrangianFunction], ...] = (
    TwoEchelonFunction,
    PathFunction,
    TwoEchelonBlockFunction,
    PathBlockFunction,
)


def relaxation_for(problem: DesignSpace) -> type[LagrangianFunction] | None:
    """None if none is valid for it. The search then goes without a tree."""
    features = problem.features
    return next((each for each in RELAXATIONS if each.supports(features)), None)


def lagrangian_function(problem: DesignSpace, work: Longs) -> LagrangianFunction:
    relaxation: Any = relaxation_for(problem)
    function: LagrangianFunction = relaxation(problem, work)
    return function


def view_function(problem: BlockProblem, view: BlockView, work: Longs) -> BlockFunction:
    """For some of the scenarios, as if they had a design of their own."""
    relaxation = relaxation_for(problem)
    assert relaxation and issubclass(relaxation, BlockFunction)
    return relaxation(problem, work, view)
