"""A small set of blocks that no one design serves."""

from dataclasses import replace

from gsc_hpc.analysis.infeasibility.budget import Budget
from gsc_hpc.analysis.infeasibility.horizon import Block, Horizon
from gsc_hpc.analysis.infeasibility.horizon_wording import block_fields, block_list
from gsc_hpc.analysis.infeasibility.iis import quickxplain
from gsc_hpc.analysis.infeasibility.wording import Row, listed, row
from gsc_hpc.analysis.rule_figures import columns_of, given_constraints
from gsc_hpc.model.derived import lifted, with_horizon
from gsc_hpc.model.network import Network

GROWTH = 4  # of the number of blocks that are tried together
SHARE = 1 / 4  # of the time left, for one MILP


class DesignOracle:
    """Whether one design serves some blocks, each within its own limits."""

    def __init__(self, horizon: Horizon, budget: Budget) -> None:
        self.horizon = horizon
        self._budget = budget
        self.verdicts: dict[frozenset[Block], bool | None] = {}

    def allows(self, blocks: frozenset[Block]) -> bool | None:
        for known, verdict in self.verdicts.items():
            if (verdict is True and blocks <= known) or (verdict is False and known <= blocks):
                return verdict
        if blocks and blocks not in self.verdicts:
            self.verdicts[blocks] = self.has_plan(self.horizon.only(blocks))
        return self.verdicts.get(blocks, True)

    def has_plan(self, network: Network) -> bool | None:
        result = self._budget.first_plan(network, SHARE)
        return True if result.plan else False if result.infeasible else None

    def conflict(self, order: list[Block]) -> frozenset[Block] | None:
        """Among as few of the first of these as will do. None unless it is proven."""
        count = 1
        while (verdict := self.allows(frozenset(order[:count]))) and count < len(order):
            count *= GROWTH
        return quickxplain(self.allows, frozenset(), order[:count]) if verdict is False else None

    def row_of(self, conflict: frozenset[Block]) -> Row:
        """For blocks that are not known to fail alone."""
        blocks, names = self.horizon.blocks, block_list(self.horizon.blocks, conflict)
        is_irreducible = all(self.allows(conflict - {block}) for block in conflict)
        if len(conflict) == 1:
            message = f"There is no plan for {names}, even by itself."
        elif not is_irreducible:
            message = f"No one design serves {names} together. Some of them may play no part."
        elif len(conflict) == 2:
            message = f"No one design serves {names} together. Either can be served alone."
        else:
            message = f"No one design serves {names} together. Without any one, the rest can be served."
        fields = [block_fields(blocks, block) for block in sorted(conflict)]
        return row("no_common_design", message, blocks=fields, irreducible=is_irreducible)

    def obstacle(self, conflict: frozenset[Block], is_irreducible: bool) -> str:
        """Without limits and constraints, an idle site does no harm: only its option can matter."""
        network = self.horizon.only(conflict)
        left_out = []
        verdict: bool | None = False
        if network.limits:
            verdict = self.has_plan(network := replace(network, limits=()))
            left_out.append("the limits")
        if verdict is False and (constraints := given_constraints(network)):
            changed = network.horizon.with_changes([*network.horizon.changes, *lifted(network, constraints)])
            verdict = self.has_plan(with_horizon(network, changed))
            left_out += columns_of(constraints)
        if verdict:
            return f"Without {listed(left_out)}, one design would do."
        needs_options = verdict is False and is_irreducible and len(conflict) > 1
        return "They need different options of the same sites." if needs_options else ""
