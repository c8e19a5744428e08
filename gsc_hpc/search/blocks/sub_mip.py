"""CBC on the extensive form of a small network, or of any for which the search finds no plan."""

from gsc_hpc.compile.blocks.data import BlockData
from gsc_hpc.config.block_constants import FULL_MIP_ARCS
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.model.plan import AnyPlan
from gsc_hpc.search.sub_mip import SubMipTask, WholeMip
from gsc_hpc.util.arrays import Ints, Mask

MAX_ARCS = 3_000_000  # beyond these the extensive form takes gigabytes, and CBC would not solve its LP


class BlockSubMip(WholeMip[BlockProblem]):
    _patience = 1  # epochs here are long, since each iteration of the bound passes through Python

    def _n_arcs(self, allowed: Mask) -> int:
        problem = self._problem
        graph, decisions = problem.arrays.topology.graph, problem.data.decisions
        lanes = (graph.out_start[1:] - graph.out_start[:-1])[graph.first_site :]
        arcs = sum(int(lanes[decisions.may_run(row)].sum()) for row in allowed.reshape(problem.shape[0], -1))
        terms = problem.data.network.terms
        return arcs * problem.shape[1] * (len(terms.products.ids) if terms else 1)

    def _is_small(self, allowed: Mask) -> bool:
        return self._n_arcs(allowed) <= FULL_MIP_ARCS

    def _fits(self, allowed: Mask) -> bool:
        return self._n_arcs(allowed) <= MAX_ARCS

    def _as_choices(self, plan: AnyPlan) -> Ints:
        return self._problem.flat(self._problem.data.of_options(plan.design, plan.suppliers))

    def _for_milp(self, task: SubMipTask) -> SubMipTask:
        """The MILP's form may have choices for the suppliers too, before the others."""
        problem = self._problem
        allowed = BlockData(problem.data.network).permitted.copy()
        allowed[:, allowed.shape[1] - problem.n_choices :] = task.allowed.reshape(problem.shape[0], -1)
        return task._replace(allowed=allowed)
