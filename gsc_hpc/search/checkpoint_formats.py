"""What a checkpoint holds, and the names that each format version stores it under.

The stored names are matched to a type's fields by position, so the code's names may change freely. A new
field goes last, with a default for older files. Any other change needs a new version and a migration.
"""

from typing import NamedTuple

from gsc_hpc.bound.dual import DualResult, DualWarmStart
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.open_node import Node
from gsc_hpc.bound.tree import BranchAndBoundTree, RootRelaxation
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.kernels.genetic.chromosome import Chromosome
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.model.solver_output import Progress
from gsc_hpc.search.candidates import Candidates
from gsc_hpc.search.codec import RecordNames
from gsc_hpc.search.island import Island
from gsc_hpc.search.population import Individual
from gsc_hpc.search.schedule import EpochSchedule
from gsc_hpc.search.statistics import StatisticsState


class Snapshot(NamedTuple):
    islands: list[Island]
    tree: BranchAndBoundTree | None
    schedule: EpochSchedule
    statistics: StatisticsState
    candidates: Candidates | None = None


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
            "random lore population brood arrivals founders births generation stall evaluations found met",
        ),
        "Individual": (Individual, "value design forest"),
        "Forest": (Chromosome, "start partners quantity"),
        "Lore": (ErrorModel, "totals bias keys shortfalls"),
        "Pace": (EpochSchedule, "epoch last_gain"),
        "Ledger": (StatisticsState, "seconds best lower_bound other_evaluations finds history"),
        "Incumbent": (Incumbent, "value design limit_prices plan"),
        "Plan": PLAN,
        "Progress": (Progress, "seconds generation objective lower_bound"),
        "Proof": (BranchAndBoundTree, "branches gains floor root closed visited hand"),
        "Hints": (RootRelaxation, "bound share regret limit_prices"),
        "Branch": (Node, "bound allowed start split plain"),
        "Foothold": (DualWarmStart, "multipliers step direction share"),
        "Multipliers": (Multipliers, "places value by_order"),
        "Summit": (DualResult, "bound floor regret share design foothold is_level"),
    },
    2: {
        "search": (Snapshot, "islands tree schedule statistics candidates"),
        "candidates": (Candidates, "valued to_improve"),
        "island": (
            Island,
            "rng error_model population offspring immigrants n_initial n_offspring generation stagnation "
            "flow_solves incumbent seen credit",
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
            "open_nodes pseudocosts choice_bound root pruned_bound n_nodes batch_size cuts min_sites",
        ),
        "root": (RootRelaxation, "bound y reduced_cost limit_prices"),
        "node": (Node, "bound allowed warm_start branching aggregated cut_bounds is_last"),
        "cuts": (Cuts, "arc_start arcs choice_start choices coefficients bound size"),
        "warm_start": (DualWarmStart, "multipliers step direction y is_far mean_flows"),
        "multipliers": (Multipliers, "positions values disaggregated"),
        "dual": (DualResult, "bound choice_bound reduced_cost y design warm_start converged"),
    },
}
