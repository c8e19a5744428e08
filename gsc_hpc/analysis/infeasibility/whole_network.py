"""Why a network has no plan even without its limits, where no block can be taken by itself."""

from dataclasses import replace

import numpy as np

from gsc_hpc.analysis.infeasibility.block_rules import UNSERVED, BlockRule, block_rules
from gsc_hpc.analysis.infeasibility.budget import MOST_LANES, Budget
from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair, applied, relaxation_rows
from gsc_hpc.analysis.infeasibility.feas_relax import relax_rules
from gsc_hpc.analysis.infeasibility.iis import explain_rules
from gsc_hpc.analysis.infeasibility.oracle import Oracle, Rules
from gsc_hpc.analysis.infeasibility.outlets import disposal_rules
from gsc_hpc.analysis.infeasibility.rules import WholeRule, rules_of
from gsc_hpc.analysis.infeasibility.wording import Row, goods, listed, row
from gsc_hpc.analysis.per_block import with_later_changes
from gsc_hpc.model.derived import free_of_charge, with_figures
from gsc_hpc.model.network import Network

CELLS_SHARE = 3 / 4  # of the time that is left; the rest is for trying the repairs
_JOINT = "That would work, though other changes may be smaller."


class WholeExplanation:
    """Its rows are true at every moment, so that it can be interrupted."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self._network = network
        self._budget = budget
        self.causes: list[Row] = []
        self._repairs: list[FeasibilityRepair] = []
        self._untried: list[FeasibilityRepair] = []  # against the limits

    @property
    def relaxations(self) -> list[Row]:
        return relaxation_rows(self._repairs) or relaxation_rows(self._untried, "limits")

    def run(self) -> None:
        network = self._network
        if len(network.lanes) * network.horizon.quantity[:, :, :1].size > MOST_LANES:
            self._budget.was_too_large = True
            return
        with self._budget.share(CELLS_SHARE if rules_of(network) else 1.0):
            repairs = self._explain_cells(_bare(network))
        if rules_of(network):
            self._untried = repairs
            self._try_against_limits()
        else:
            self._repairs = repairs

    def _explain_cells(self, bare: Network) -> list[FeasibilityRepair]:
        """To leave orders unserved is the last resort, and is in no conflict."""
        cells: list[WholeRule] = [*disposal_rules(bare), *block_rules(bare)]
        due: Rules = frozenset(x for x in cells if isinstance(x, BlockRule) and x.path == UNSERVED)
        oracle = Oracle(bare, self._budget, cells=[rule for rule in cells if rule not in due])
        oracle.impossible.append(oracle.rules)
        repairs: list[FeasibilityRepair] = []
        can_deliver = oracle.allows(frozenset())
        if can_deliver:
            with self._budget.share(CELLS_SHARE):
                self.causes, repairs = explain_rules(oracle)
        elif can_deliver is False:
            self.causes = [_no_way_row(bare)]
        oracle = Oracle(bare, self._budget, cells=cells)
        oracle.impossible.append(oracle.rules)
        if due and oracle.allows(oracle.rules - due):
            return repairs + relax_rules(oracle, oracle.rules, [due], due)
        return repairs or (explain_rules(oracle)[1] if can_deliver is False else [])

    def _try_against_limits(self) -> None:
        """Keep the repairs that the limits allow. If they refuse the first, they are moved for it too."""
        for number, repair in enumerate(self._untried):
            oracle = Oracle(applied(self._network, repair.changes), self._budget)
            works = oracle.allows(oracle.rules)
            if works:
                self._repairs.append(repair)
            elif works is False and not number and oracle.allows(frozenset()):
                _, moved = explain_rules(oracle)
                self._repairs += [
                    FeasibilityRepair(repair.changes + x.changes, _JOINT, False) for x in moved[:1]
                ]


def _no_way_row(network: Network) -> Row:
    message = (
        "Some orders cannot be met, whatever the capacities and statuses: too little of what they need can "
        "be bought, made or recovered in time."
    )
    if unsold := [goods(network, product) for product in np.flatnonzero(network.unsold).tolist()]:
        message += (
            f" No supplier sells {listed(unsold)}: what a recipe gives or a customer returns does not arise "
            "by itself, and is sold only by a supplier that lists it in site_products."
        )
    return row("unreachable", message, reason="no_source")


def _bare(network: Network) -> Network:
    """The same plans but for the limits, and free of charge. So only a lifted duty costs anything."""
    optional = network.optional and network.optional._replace(tariffs_named={})
    bare = free_of_charge(replace(network, limits=(), optional=optional))
    bare = with_figures(bare, {UNSERVED: np.where(np.isinf(network.figure(UNSERVED)), np.inf, 0.0)})
    given = (x for x in network.horizon.changes if x.figure == UNSERVED and not np.isnan(x.value))
    return with_later_changes(bare, [x._replace(value=0.0) if x.value < np.inf else x for x in given])
