"""The plan in a solution.json, found again in a network by its ids."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.model.audit import TOLERANCE
from gsc_hpc.model.audit.names import lane_name, said_of
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED, BlockPlan, Plan
from gsc_hpc.results.columns import BY_BLOCK, TABLES
from gsc_hpc.results.operation_lookup import OperationLookup
from gsc_hpc.util.arrays import Floats, Ints

Document = dict[str, Any]
_BY_BLOCK = [table for table in BY_BLOCK if TABLES[table].is_audited]
_OPERATIONS = [table for table in TABLES if TABLES[table].is_optional]


class FoundPlan(NamedTuple):
    plan: BlockPlan
    faults: list[str]  # each name that the network lacks, and each weight that is misstated
    trips: dict[tuple[int, int], Counter[int]]  # as stated, by block and lane
    hours: dict[tuple[int, int], Floats]  # as stated, by block and row of `machines`


def find_plan(network: Network, solution: Mapping[str, Any]) -> FoundPlan:
    horizon = network.horizon
    rows = SolutionBlocks(solution)
    faults = [
        *_unknown("period", horizon.periods, [*rows.sites, *(period for period, _ in rows.blocks)]),
        *_unknown("scenario", horizon.scenarios, [scenario for _, scenario in rows.blocks]),
    ]
    networks = BlockNetworks(network)
    plans = []
    trips = {}
    hours = {}
    for period, period_id in enumerate(horizon.periods):
        lookup = PlanLookup(network)
        design = lookup.design(rows.sites.get(period_id, []))
        faults += [said_of(horizon.name(period, EACH), fault) for fault in lookup.faults]
        by_scenario = []
        for scenario, scenario_id in enumerate(horizon.scenarios):
            own = lookup.for_block(networks.block(period, scenario))
            by_scenario.append(own.plan(design, rows.block(period_id, scenario_id)))
            where = horizon.name(period, scenario)
            faults += [said_of(where, fault) for fault in (*own.faults, *own.misstated_weights())]
            trips[period, scenario] = own.stated_trips()
            hours[period, scenario] = own.stated_hours
        plans.append(tuple(by_scenario))
    return FoundPlan(BlockPlan(tuple(plans)), faults, trips, hours)


def _unknown(kind: str, known: tuple[str, ...], named: list[str]) -> list[str]:
    return [
        f"There is no {kind} {name!r}." if name else f"Some rows do not name their {kind}."
        for name in sorted(set(named).difference(known))
    ]


class SolutionBlocks:
    """A solution's rows by the ids of their period and scenario, which are "" where there are none."""

    def __init__(self, solution: Mapping[str, Any]) -> None:
        self.sites: dict[str, list[Document]] = defaultdict(list)
        for row in solution["sites"]:
            self.sites[row.get("period") or ""].append(row)
        self._rows: dict[tuple[str, str], dict[str, list[Document]]] = defaultdict(lambda: defaultdict(list))
        for table in _BY_BLOCK:
            for row in solution.get(table) or ():
                self._rows[row.get("period") or "", row.get("scenario") or ""][table].append(row)
        self._states_passed = solution.get("passed") is not None
        self._frames: dict[tuple[str, str], Any] = {}
        if solution["flows"] is None:
            flows = solution["flow_table"]
            keys = [name for name in ("period", "scenario") if name in flows.columns]
            for frame in flows.partition_by(keys) if keys else [flows]:
                first = frame.row(0, named=True)
                self._frames[first.get("period") or "", first.get("scenario") or ""] = frame

    @property
    def blocks(self) -> list[tuple[str, str]]:
        """Those that have any row."""
        return list(dict.fromkeys([*self._frames, *self._rows]))

    def block(self, period: str, scenario: str) -> Document:
        """As the solution of a network without periods or scenarios."""
        rows = self._rows.get((period, scenario), {})
        solution = {table: rows.get(table, []) for table in _BY_BLOCK} | {"sites": self.sites.get(period, [])}
        if not self._states_passed:
            del solution["passed"]
        if (frame := self._frames.get((period, scenario))) is not None:
            solution["flows"] = frame.to_dicts()
        return solution


class PlanLookup:
    """Turns the names in one block back into rows of the network, noting those that have none."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.faults: list[str] = []
        self.site_rows: dict[int, Document] = {}
        self.supplier_rows: dict[int, Document] = {}
        self.flow_rows: list[tuple[int, int, Document]] = []  # with their lanes and products
        self.stated_hours = np.zeros(len(network.machines.node))
        self._operations: list[OperationLookup] = []  # made on first use, and shared by the blocks
        self._products = {key: product for product, key in enumerate(network.products.ids)}
        self._chosen = np.flatnonzero(network.supplier_rules.is_chosen).tolist()
        keys = zip(network.node_types, network.node_ids, strict=True)
        self._nodes = {key: node for node, key in enumerate(keys)}
        self._lanes: dict[tuple[str, ...], int] = {}  # those found so far

    def for_block(self, network: Network) -> "PlanLookup":
        """For one block of the network, with the same sites and no faults yet."""
        lookup = copy(self)
        lookup.network = network
        lookup.faults = []
        return lookup

    def design(self, rows: list[Document]) -> Ints:
        network = self.network
        self.site_rows = {}
        self.supplier_rows = {}
        keys = zip(network.options.site.tolist(), network.options.names, strict=True)
        options = {key: option for option, key in enumerate(keys)}
        design = np.full(len(network.sites), CLOSED, np.int32)
        for row in rows:
            name = f"{row['type']} {row['id']}"
            node = self._nodes.get((row["type"], row["id"]), -1)
            site = node - network.first_site
            if node in self._chosen:
                if self.supplier_rows.setdefault(node, row) is not row:
                    self.faults.append(f"{name} is listed twice.")
            elif not 0 <= site < len(design):
                self.faults.append(f"{name} is not a site of this network.")
            elif site in self.site_rows:
                self.faults.append(f"{name} is listed twice.")
            else:
                self.site_rows[site] = row
                if row["open"]:
                    design[site] = options.get((site, row.get("option") or ""), CLOSED)
                    if design[site] == CLOSED:
                        self.faults.append(f"{name} has no option {row.get('option')!r}.")
        missing = [node for node in self._chosen if node not in self.supplier_rows]
        missing += [network.first_site + site for site in range(len(design)) if site not in self.site_rows]
        self.faults += [f"{network.node_name(node)} is missing from sites." for node in missing]
        return design

    def plan(self, design: Ints, solution: Mapping[str, Any]) -> Plan:
        """With a design from `design`, which also finds the suppliers' rows."""
        found = [(self._lane(row), self._product(row), row) for row in solution["flows"]]
        self.flow_rows = [flow for flow in found if min(flow[:2]) >= 0]
        self.flow_rows.sort(key=lambda flow: flow[:2])
        lanes, product = (np.array([flow[i] for flow in self.flow_rows], np.int32) for i in (0, 1))
        quantity = np.array([row["quantity"] for *_, row in self.flow_rows], float)
        plan = Plan(design, lanes, quantity, self._production(solution["production"]))
        if "passed" in solution or any(solution.get(table) for table in _OPERATIONS):
            plan = self._with_operations(plan, solution)
        made = solution.get("made") or []
        unserved = solution.get("unserved") or []
        if self.network.format_version == 1 and not (made or unserved):
            return plan  # the rest is at its defaults
        runs = ~self.network.supplier_rules.is_chosen
        runs[[node for node, row in self.supplier_rows.items() if row["open"]]] = True
        return replace(
            plan,
            product=product,
            made=self._made(made) if made or len(self.network.bom.product) else None,
            unserved=self._unserved(unserved),
            suppliers=runs,
        )

    def misstated_weights(self) -> Iterator[str]:
        """Of the flows that `plan` found, where they state any."""
        weights = self.network.products.weight.tolist()
        for lane, product, row in self.flow_rows:
            stated = row.get("weight")
            actual = row["quantity"] * weights[product]
            if stated is not None and not math.isclose(stated, actual, rel_tol=TOLERANCE):
                name = lane_name(self.network, lane, product)
                yield f"{name} carries a weight of {actual:.10g}, not {stated}."

    def stated_trips(self) -> Counter[int]:
        """By lane, where any of its rows has them."""
        trips = Counter[int]()
        for lane, _, row in self.flow_rows:
            if row.get("trips") is not None:
                trips[lane] += row["trips"]
        return trips

    def _with_operations(self, plan: Plan, solution: Mapping[str, Any]) -> Plan:
        if not self._operations:
            self._operations.append(OperationLookup(self.network))
        (lookup,) = self._operations
        self.stated_hours = lookup.hours(solution, self.faults)
        return lookup.completed(plan, solution, self.faults)

    def _product(self, row: Document) -> int:
        if (product := self._products.get(row.get("product") or "", -1)) < 0:
            self.faults.append(f"There is no product {row.get('product')!r}.")
        return product

    def _made(self, rows: list[Document]) -> Floats:
        made = np.zeros((self.network.sites.n_plants, len(self._products)))
        for row in rows:
            if (node := self._nodes.get(("plant", row["site"]))) is None:
                self.faults.append(f"There is no plant {row['site']} to make anything.")
            elif (product := self._product(row)) >= 0:
                made[node - self.network.first_site, product] += row["quantity"]
        return made

    def _unserved(self, rows: list[Document]) -> Floats:
        nodes = self.network.orders.customer + self.network.first_customer
        keys = zip(nodes.tolist(), self.network.orders.product.tolist(), strict=True)
        orders = {key: order for order, key in enumerate(keys)}
        unserved = np.zeros(len(nodes))
        for row in rows:
            order = orders.get((self._nodes.get(("customer", row["customer"])), self._product(row)))
            if order is None:
                self.faults.append(f"customer {row['customer']} has no such order as is listed unserved.")
            else:
                unserved[order] += row["quantity"]
        return unserved

    def _production(self, rows: list[Document]) -> Floats:
        energy = self.network.energy
        made = defaultdict(list)
        for row in rows:
            made[row["plant"], row["energy"]].append(row["quantity"])
        self.faults += [
            f"energy {key[1]} at plant {key[0]} is listed twice." for key in made if made[key][1:]
        ]
        keys = zip((self.network.sites.ids[site] for site in energy.site), energy.names, strict=True)
        production = np.array([sum(made.pop(key, [])) for key in keys], float)
        self.faults += [f"plant {plant} has no energy {name}." for plant, name in made]
        return production

    def _lane(self, row: Document) -> int:
        mode = row.get("mode") or ""
        key = row["origin_type"], row["origin"], row["destination_type"], row["destination"], mode
        if key in self._lanes:
            return self._lanes[key]
        lanes = self.network.lanes
        first, last = 0, len(lanes)
        for end, column in (("origin", lanes.origin), ("destination", lanes.destination)):
            node = self._nodes.get((row[f"{end}_type"], row[end]), -1)
            first, last = bisect_left(column, node, first, last), bisect_right(column, node, first, last)
        for lane in range(first, last):
            if lanes.mode_names[lanes.mode[lane]] == mode:
                self._lanes[key] = lane
                return lane
        ends = f"{row['origin_type']} {row['origin']} to {row['destination_type']} {row['destination']}"
        self.faults.append(f"There is no lane from {ends} by the mode {row.get('mode')!r}.")
        return -1
