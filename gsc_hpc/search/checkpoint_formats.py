"""What a checkpoint holds, and the names that each format version stores it under.

The stored names are matched to a type's fields by position, so the code's names may change freely. A new
field goes last, with a default for older files. Any other change needs a new version and a migration.
"""

from typing import NamedTuple

from gsc_hpc.bound.consensus import ScenarioGroup
from gsc_hpc.bound.dual import DualResult, DualWarmStart
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.open_node import Node
from gsc_hpc.bound.subtree import NodeRequest, RootRelaxation, SparsePseudocosts, Subtree, SubtreeOrder
from gsc_hpc.bound.tree import BranchAndBoundTree, Holding
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.kernels.genetic.chromosome import Chromosome
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.model.solver_output import Progress
from gsc_hpc.parallel.agenda import AgendaJob
from gsc_hpc.search.candidates import Candidates
from gsc_hpc.search.codec import RecordNames
from gsc_hpc.search.core import Core
from gsc_hpc.search.island import Island, IslandOrder, Mail
from gsc_hpc.search.population import Individual
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.search.schedule import EpochSchedule
from gsc_hpc.search.statistics import StatisticsState
from gsc_hpc.search.sub_mip import SubMipState
from gsc_hpc.search.sub_mip_tasks import CoreSeries


class Snapshot(NamedTuple):
    islands: list[Island]
    tree: BranchAndBoundTree | None
    schedule: EpochSchedule
    statistics: StatisticsState
    candidates: Candidates | None = None
    subtrees: list[Subtree] | None = None  # of every shard
    mail: list[Mail] | None = None  # for each island
    jobs: list[AgendaJob] | None = None  # under way
    now: int = 0  # as in the agenda
    sub_mip: SubMipState | None = None


PLAN = (
    Plan,
    "design lanes quantity production product made unserved suppliers runs stock waiting passed uncollected",
)
BLOCK_PLAN = BlockPlan, "plans"

FORMATS: dict[int, RecordNames] = {
    1: {
        "Snapshot": (Snapshot, "islands proof pace ledger"),
        "Island": (
            Island,
            "random lore population brood arrivals founders births generation stall evaluations -found met",
        ),
        "Individual": (Individual, "value design forest"),
        "Forest": (Chromosome, "start partners quantity"),
        "Lore": (ErrorModel, "totals bias keys shortfalls"),
        "Pace": (EpochSchedule, "epoch last_gain"),
        "Ledger": (StatisticsState, "seconds best lower_bound other_evaluations finds history"),
        "Incumbent": (Incumbent, "value design limit_prices plan"),
        "Plan": PLAN,
        "Progress": (Progress, "seconds generation objective lower_bound"),
        "Proof": (BranchAndBoundTree, "branches gains floor root closed visited -hand"),
        "Hints": (RootRelaxation, "bound share regret limit_prices"),
        "Branch": (Node, "bound allowed start split plain"),
        "Foothold": (DualWarmStart, "multipliers step direction share"),
        "Multipliers": (Multipliers, "places value by_order"),
        "Summit": (DualResult, "bound floor regret share design foothold is_level"),
    },
    2: {
        "search": (Snapshot, "islands tree schedule statistics candidates"),
        "candidates": (Candidates, "valued to_improve by_scenario"),
        "island": (
            Island,
            "rng error_model population offspring immigrants n_initial n_offspring generation stagnation "
            "flow_solves -incumbent seen credit",
        ),
        "individual": (Individual, "value design chromosome"),
        "chromosome": (Chromosome, "start paths quantity"),
        "error_model": (ErrorModel, "totals bias keys errors"),
        "schedule": (EpochSchedule, "epoch last_gain"),
        "statistics": (
            StatisticsState,
            "seconds incumbent lower_bound tree_flow_solves improvements history bound_failure plan_failure",
        ),
        "incumbent": (Incumbent, "value design limit_prices plan"),
        "plan": PLAN,
        "block_plan": BLOCK_PLAN,
        "progress": (Progress, "seconds generation objective lower_bound"),
        "tree": (
            BranchAndBoundTree,
            "open_nodes pseudocosts choice_bound root pruned_bound n_nodes -batch_size cuts min_sites",
        ),
        "root": (RootRelaxation, "bound y reduced_cost limit_prices"),
        "node": (Node, "bound allowed warm_start branching aggregated cut_bounds is_last"),
        "cuts": (Cuts, "arc_start arcs choice_start choices coefficients bound size"),
        "warm_start": (DualWarmStart, "multipliers step direction y is_far mean_flows"),
        "multipliers": (Multipliers, "positions values disaggregated"),
        "dual": (DualResult, "bound choice_bound reduced_cost y design warm_start converged"),
    },
}
FORMATS[3] = {
    **FORMATS[2],
    "search": (Snapshot, "islands tree schedule statistics candidates subtrees mail jobs now sub_mip"),
    "island": (
        Island,
        "rng error_model population offspring immigrants n_initial n_offspring generation stagnation "
        "flow_solves seen credit bias",
    ),
    "bias": (
        SamplingBias,
        "admissible allowed weight reduced_cost y limit_prices incumbent_value awaits_root",
    ),
    "mail": (Mail, "migrants from_tree designs"),
    "schedule": (EpochSchedule, "epoch last_gain credits"),
    "tree": (
        BranchAndBoundTree,
        "open_nodes pseudocosts choice_bound root pruned_bound n_nodes cuts min_sites "
        "holdings root_holder cuts_version n_restarts node_work age",
    ),
    "holding": (Holding, "level n_open mark dealt cuts_version"),
    "subtree": (Subtree, "open_nodes cuts n_restarts mark"),
    "job": (AgendaJob, "kind calls work due shard"),
    "island_order": (IslandOrder, "mail bias audits_each_plan"),
    "subtree_order": (
        SubtreeOrder,
        "n_restarts nodes cuts request upper_bound incumbent_design pseudocosts min_sites most_bytes "
        "audits_each_plan",
    ),
    "request": (NodeRequest, "most below keeps_half"),
    "pseudocosts": (SparsePseudocosts, "choices sums"),
    "sub_mip": (
        SubMipState,
        "fruitless_seconds resting_until n_tries is_count_open n_series cores_gain core_size",
    ),
    "group": (ScenarioGroup, "scenarios warm_start transfers n_rounds value"),
    "core": (Core, "allowed lanes free"),
    "core_series": (CoreSeries, "best elite choice_bound size seed"),
}
