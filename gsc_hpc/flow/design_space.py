"""What the tree and the search loop know of a problem, and the features by which algorithms are chosen."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.structure import Structure
from gsc_hpc.kernels.genetic.decoding import check_viable
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask


class Features(NamedTuple):
    """Of the compiled model. Each flow solver, relaxation and neighbourhood says which it `supports`."""

    has_blocks: bool  # it is held as subproblems: by period, by scenario, and by product where it can be
    has_products: bool  # so its graph is only a surrogate
    has_flow_limits: bool  # on anything but the number of sites
    is_min_cost_flow: bool  # in every block, limits aside
    is_two_echelon: bool  # as `kernels.lagrangian.relaxation` assumes
    has_path_bound: bool  # every block is as `kernels.lagrangian.paths` assumes


class DesignSpace(ABC):
    """A design is (sites,) choices, where a site in a stage counts as a site of its own."""

    network: Network
    structure: Structure  # of a block
    graph: Graph  # here for its choices, cover rows and counts of sites
    allowed: Mask  # (choices,)
    trivial_upper_bound: float
    n_product_flows = 0  # lanes × products × blocks; 0 for one block without products
    unseen_sites: Index = np.arange(0)  # of one stage: those that the surrogate knows no use for

    @property
    @abstractmethod
    def features(self) -> Features: ...

    @cached_property
    def offset(self) -> float:
        """Every value in the search is an inner one, which is the true one plus this."""
        return objective_offset(self.network)

    @property
    def n_stages(self) -> int:
        return int(self.network.horizon.stage[-1]) + 1

    @cached_property
    def unseen_choices(self) -> Mask:
        """(choices,) those of `unseen_sites`, in every stage."""
        of_stage = self.graph.choice_site[: len(self.allowed) // self.n_stages]
        return np.tile(np.isin(of_stage, self.unseen_sites), self.n_stages)

    @property
    def granularity(self) -> float:
        """The step in which the values of designs come, or 0."""
        return 0.0

    @property
    def is_sampled(self) -> bool:
        """Whether it has too many scenarios for the islands to value each design on all."""
        return False

    @property
    def decomposition(self) -> str:
        """Names the numbering of its choices and multipliers, where earlier releases had another."""
        return ""

    def admits(self, design: Ints) -> bool:
        """By status, cover rows and counts of sites, which a flow solver may take as met."""
        return bool(self.allowed[design].all() and check_viable(self.graph, design))

    @abstractmethod
    def no_limit_prices(self) -> Floats: ...

    @abstractmethod
    def choices_of(self, options: Ints, suppliers: Mask | None = None) -> Ints:
        """The design of a plan, from its (periods, sites) options and (periods, suppliers) that run."""

    @abstractmethod
    def stage_models(self) -> list[ProblemData]:
        """For each stage a typical block, whose choices are that stage's."""

    @abstractmethod
    def evaluation_arcs(self) -> int:
        """The work of valuing a design, as the size of a min-cost flow that takes as long."""

    @abstractmethod
    def milp_arcs(self, allowed: Mask) -> int:
        """The size of the MILP over these choices."""

    @abstractmethod
    def milp_block(self, period: int, scenario: int) -> ProblemData:
        """One block in the MILP's form, whose lanes are the network's."""

    def milp_choices(self, allowed: Mask) -> Mask:
        """These choices as `solve_milp` numbers them."""
        return allowed
