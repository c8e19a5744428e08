"""What a planner has asked for beyond the demand: limits, statuses, and the rules in cells."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.analysis.infeasibility.block_rules import LIFTED, BlockRule, with_block_rules
from gsc_hpc.analysis.infeasibility.cell_rules import CellRule, cell_rules, with_cell_rules
from gsc_hpc.analysis.infeasibility.outlets import NoDisposal, with_disposal
from gsc_hpc.analysis.infeasibility.premises import pushes_goods
from gsc_hpc.analysis.infeasibility.wording import Row, exactly, name_of, with_unit
from gsc_hpc.model.audit.names import block_name
from gsc_hpc.model.blocks import EACH, POOLED, Blocks
from gsc_hpc.model.derived import with_figures
from gsc_hpc.model.income import is_passable
from gsc_hpc.model.network import Limit, Network, Status
from gsc_hpc.model.scopes import CO2_SCOPES
from gsc_hpc.util.wording import counted

_METRICS = {"co2": "CO2"} | {name: name for name in ("cost", "water", "throughput", "investment")}
_METRICS |= {f"co2_scope{scope}": f"scope {scope} CO2" for scope in CO2_SCOPES}
_OWNERS = {"suppliers": "the suppliers", "plants": "the plants", "dcs": "the DCs", "transport": "transport"}
_COUNTED = {"suppliers": "supplier", "plants": "plant", "dcs": "DC"}


@dataclass(frozen=True)
class Bound:
    """One side of a limit."""

    row: int  # in `network.limits`
    limit: Limit

    @property
    def column(self) -> str:
        return "min" if self.limit.min > -np.inf else "max"

    @property
    def value(self) -> float:
        return getattr(self.limit, self.column)

    @property
    def sign(self) -> int:
        """The direction in which it is relaxed."""
        return -1 if self.column == "min" else 1

    def moved_to(self, value: float) -> "Bound":
        limit = replace(self.limit, min=value) if self.column == "min" else replace(self.limit, max=value)
        return Bound(self.row, limit)

    def subject(self, network: Network) -> str:
        """Such as "total CO2 (over all periods)", or "the number of running DCs"."""
        return self._figure(network) + self._when(network)

    def _when(self, network: Network) -> str:
        when = block_name(network.horizon, self.limit.period, self.limit.scenario)
        return f" ({when})" if when else ""

    def _figure(self, network: Network) -> str:
        limit = self.limit
        where = f" in {limit.group}" * bool(limit.group)
        if limit.metric == "collected":
            return f"the share of returns collected{where}"
        if limit.scope == "customers":
            if limit.metric == "service":
                return f"the share served within {exactly(limit.km)} km{where}"
            return f"the mean distance{where}"
        owner = name_of(network, limit.node) if limit.scope == "node" else _OWNERS.get(limit.scope)
        owner = f"group {limit.group}" if limit.scope == "group" else owner
        if limit.metric != "sites":
            return f"the {_METRICS[limit.metric]} of {owner}" if owner else f"total {_METRICS[limit.metric]}"
        if limit.scope in ("node", "group"):
            return f"the count of sites for {owner}"
        return f"the number of running {_COUNTED.get(limit.scope, 'site')}s"

    def title(self, network: Network) -> str:
        figure = with_unit(network, self.value, self.limit.metric)
        return f"the {self.column} of {figure} on {self.subject(network)}"

    def words(self, network: Network) -> str:
        limit, side = self.limit, "at least" if self.column == "min" else "at most"
        if limit.metric != "sites":
            return f"{self.subject(network)} {side} {with_unit(network, self.value, limit.metric)}"
        if limit.scope in ("node", "group"):
            return f"{self.subject(network)} {side} {exactly(self.value)}"
        return f"{side} {counted(self.value, _COUNTED.get(limit.scope, 'site'))} running{self._when(network)}"

    def fields(self, network: Network) -> Row:
        limit = self.limit
        scope = limit.group or limit.scope
        if limit.scope == "node":
            scope = f"{network.node_types[limit.node]}:{network.node_ids[limit.node]}"
        return {
            "table": "limits",
            "scope": scope,
            "metric": limit.metric,
            **({"km": limit.km} if limit.metric == "service" else {}),
            **_when_fields(network.horizon, limit),
            "column": self.column,
            "value": self.value,
        }


def _when_fields(blocks: Blocks, limit: Limit) -> Row:
    """The cells of its row that are not blank."""
    cells = (
        ("period", limit.period, blocks.periods, "all"),
        ("scenario", limit.scenario, blocks.scenarios, "expected"),
    )
    return {name: word if at == POOLED else ids[at] for name, at, ids, word in cells if at != EACH}


@dataclass(frozen=True)
class FixedStatus:
    """The status of a site or a supplier."""

    node: int
    status: Status

    def words(self, network: Network) -> str:
        return f"{name_of(network, self.node)} {self.status.name.lower()} by status"

    def fields(self, network: Network) -> Row:
        table, id_ = f"{network.node_types[self.node]}s", network.node_ids[self.node]
        return {"table": table, "id": id_, "column": "status", "value": self.status.name.lower()}


WholeRule = BlockRule | NoDisposal  # only an oracle that is given them lifts these
Rule = Bound | FixedStatus | CellRule | WholeRule
Movable = Bound | CellRule | BlockRule


def bounds_of(network: Network) -> list[Bound]:
    """Those that no plan may pass."""
    sides = [
        Bound(row, side)
        for row, limit in enumerate(network.limits)
        if not is_passable(limit)
        for side in (replace(limit, min=-np.inf), replace(limit, max=np.inf))
    ]
    return [bound for bound in sides if np.isfinite(bound.value)]


def statuses(network: Network) -> NDArray[np.int8]:
    """(suppliers and sites,)"""
    return np.append(network.supplier_rules.status, network.sites.status)


def is_one_block(network: Network) -> bool:
    """With no changes or factors either, so that its cells hold the figures that a plan must meet."""
    return network.format_version < 3


def is_explained_whole(network: Network) -> bool:
    """Whether its cells are lifted as `WholeRule`s, after its limits are found not to be at fault."""
    return pushes_goods(network) or bool(network.machines.ids)


def rules_of(network: Network) -> list[Rule]:
    """Those that can be lifted. Statuses and cells may differ from block to block, and then always hold."""
    if not is_one_block(network) or is_explained_whole(network):
        return [*bounds_of(network)]
    fixed = (FixedStatus(node, Status(x)) for node, x in enumerate(statuses(network).tolist()) if x)
    return [*bounds_of(network), *fixed, *cell_rules(network)]


def in_order(rules: Iterable[Rule]) -> list[Rule]:
    """As in the tables: limits, statuses, and then the rest."""

    def place(rule: Rule) -> tuple[int, int, str]:
        if isinstance(rule, Bound):
            return 0, rule.row, rule.column
        if isinstance(rule, NoDisposal):
            return 3, rule.product, rule.origin
        if isinstance(rule, BlockRule):
            return 4 + list(LIFTED).index(rule.path), rule.first, ""
        return (1, rule.node, "") if isinstance(rule, FixedStatus) else (2, rule.first, rule.path)

    return sorted(rules, key=place)


def under(network: Network, rules: Iterable[Rule]) -> Network:
    """With these in place of `rules_of`."""
    rules = in_order(rules)
    network = replace(network, limits=tuple(rule.limit for rule in rules if isinstance(rule, Bound)))
    if not is_one_block(network) or is_explained_whole(network):
        return network
    status = np.zeros(network.first_customer, np.int8)
    for rule in rules:
        if isinstance(rule, FixedStatus):
            status[rule.node] = rule.status
    of_suppliers, of_sites = np.split(status, [network.first_site])
    network = with_figures(network, {"supplier_rules.status": of_suppliers, "sites.status": of_sites})
    return with_cell_rules(network, (rule for rule in rules if isinstance(rule, CellRule)))


def lifting(network: Network, cells: Collection[WholeRule], held: Collection[Rule]) -> Network:
    """With these `cells` lifted, but for those that are held."""
    own = (rule for rule in cells if isinstance(rule, BlockRule))
    network = with_block_rules(network, own, (rule for rule in held if isinstance(rule, BlockRule)))
    dropped = (rule for rule in cells if isinstance(rule, NoDisposal) and rule not in held)
    return with_disposal(network, ((node, rule.product) for rule in dropped for node in rule.sites))
