"""One block of the compiled model, which solvers and analyses read. Only the audit works from the tables.

    min  Σ_c f_c y_c + Σ_a c_a x_a
    s.t. Σ_a (into_na − out_na − input_na) x_a = d_n    balances: each node but the super-source
         Σ_{a uses r} x_a ≤ U_r y_{c(r)}                resources
         Σ_{c of site s} y_c = 1                        decisions; "closed" is a choice
         Σ_a e_la x_a + Σ_c h_lc y_c ≤ b_l              limits
         l_k ≤ Σ_a g_ka x_a + Σ_c m_kc y_c ≤ u_k        side rows, from `constraints`
         0 ≤ x_a ≤ u_a,  y_c ∈ {0, 1}                   activities and choices

Nodes: each location under its number in the network (goods arrive there), then each site's out-node, then a
node after the energy of each site that has any, then the super-source. "Plant" and "dc" are only labels of
`network`; here sites fall into echelons, which the heuristics treat as sets of interchangeable sites.

A model that is split by product has further nodes, which `goods_nodes` describes, and `ProductFlows`.
Recipes, returns and stock add `operations`, which `OperationFlows` describes. Returns that arise at a node
are taken off its d_n. A block by itself is then a relaxation: `link_rows` ties it to the other periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gsc_hpc.compile.side_rows import NO_COLUMN, NO_SIDE_ROWS, SideRows
from gsc_hpc.compile.steps import NO_STEPS, Steps
from gsc_hpc.model.limit_rows import LimitRows, lost_revenue_metric
from gsc_hpc.model.network import Network
from gsc_hpc.model.optional import Orders
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask

NO_RESOURCE = -1
NO_PRODUCT = -1
SUPPLIES = -2  # the option of a supplier that runs


class Activities(NamedTuple):
    """Continuous variables, each of which moves goods from one balance to another."""

    tail: Ints  # (activities,) node
    head: Ints  # (activities,) node
    upper: Floats  # (activities,)
    coefficients: Floats  # (activities, metrics) for each unit
    account: Ints  # (activities,) the column of `limits.scope` that they count under
    resource: Ints  # (activities,) or NO_RESOURCE
    column: Index  # (activities,) in the side rows, or NO_COLUMN

    @classmethod
    def join(cls, parts: Sequence["Activities"]) -> "Activities":
        return cls._make(np.concatenate([part[n] for part in parts]) for n in range(len(cls._fields)))

    def take(self, rows: Index | slice) -> "Activities":
        return Activities._make(column[rows] for column in self)


class Balances(NamedTuple):
    demand: Floats  # (nodes,)
    location: Ints  # (nodes,) that each belongs to; -1 for the super-source
    out_node: Ints  # (locations before the customers,) where their lanes start
    layer_start: Longs  # (echelons + 3,) locations: suppliers, each echelon, customers, and the end
    total_demand: float  # by weight

    @property
    def super_source(self) -> int:
        return len(self.demand) - 1

    @property
    def first_site(self) -> int:
        return int(self.layer_start[1])

    @property
    def first_customer(self) -> int:
        return int(self.layer_start[-2])

    @property
    def n_locations(self) -> int:
        return int(self.layer_start[-1])

    @property
    def unserved_account(self) -> int:
        return self.first_customer

    @property
    def transport_account(self) -> int:
        return self.first_customer + 1


class Resources(NamedTuple):
    """Capacity that exists only if a choice is made."""

    choice: Ints  # (resources,)
    capacity: Floats  # (resources,)


class Decisions(NamedTuple):
    """Each site makes one of its choices: first "closed", then each option. A design is (sites,) choices."""

    start: Ints  # (sites + 1,) the choices of site s are start[s]:start[s + 1]
    site: Ints  # (choices,)
    option: Ints  # (choices,) row of `network.options`, or CLOSED
    coefficients: Floats  # (choices, metrics) charged if it is made
    permitted: Mask  # (choices,) by the site's status

    @property
    def is_open(self) -> Mask:
        return self.option != CLOSED

    def may_run(self, allowed: Mask) -> Mask:
        """For each site, whether any of the allowed choices runs it."""
        return np.bincount(self.site[allowed & self.is_open], minlength=len(self.start) - 1) > 0

    def of_options(self, options: Ints, suppliers: Mask | None = None) -> Ints:
        """A plan's design as choices. Where suppliers are sites, by default all run that may."""
        n_suppliers = len(self.start) - 1 - len(options)
        closed = self.start[:n_suppliers]
        running = options + np.arange(len(options)) + 1 + 2 * n_suppliers
        supplying = self.permitted[closed + 1] if suppliers is None else suppliers[:n_suppliers]
        return np.append(
            closed + supplying, np.where(options == CLOSED, self.start[n_suppliers:-1], running)
        ).astype(np.int32)


class Inputs(NamedTuple):
    """(entries,) what a unit of an activity draws from balances other than its tail.

    A negative amount is a further output.
    """

    activity: Ints
    node: Ints
    amount: Floats


NO_INPUTS = Inputs(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


class SharedLanes(NamedTuple):
    """(lanes,) by weight, over all the products on a lane."""

    min_flow: Floats
    load: Floats  # of a trip, and at most `max_weight`
    trip: Floats  # (lanes, metrics)
    max_weight: Floats

    @property
    def has_trips(self) -> Mask:
        return self.trip[:, :3].any(axis=1) & (self.load > 0)


class ProductFlows(NamedTuple):
    handled: Ints  # (handling,) the product
    role: NDArray[np.int8]  # (sites, products) Role
    weight: Floats  # (products,)
    lane: Ints  # (transport,)
    product: Ints  # (transport,)
    sourcing_group: Ints  # (transport,) those of a group may have flow from one origin only; -1 for none
    lanes: SharedLanes
    order_node: Ints  # (orders,) ascending
    node_product: Ints  # (nodes,) or NO_PRODUCT, where the node is of weight
    # Some optimal plan keeps within these.
    max_flow: Floats  # (nodes,) through each
    max_weight: float  # through any site or lane

    @property
    def order_product(self) -> Ints:
        return self.node_product[self.order_node]

    def with_transport(self, rows: Index) -> "ProductFlows":
        return self._replace(
            lane=self.lane[rows], product=self.product[rows], sourcing_group=self.sourcing_group[rows]
        )


class Operation(IntEnum):
    """The kinds of `ProblemData.operations`, in their order. "Outside" is the super-source."""

    RUN = 0  # of a recipe. Both ends are outside: its goods, and the site's weight, are all in `inputs`
    USE = 1  # from an arrival or a departure node to the site's use node, at no charge
    STOCK = 2  # from a departure node to outside: counted stock at the end of the period
    WAIT = 3  # from a use node to outside: stock that has not counted as throughput
    FROM_STOCK = 4  # from outside to a departure node: what is left of the last STOCK, or the initial stock
    FROM_WAIT = 5  # from outside to a use node: what is left of the last WAIT
    UNCOLLECTED = 6  # from a return node to outside
    FORGONE = 7  # from a return node to outside: what does not arise, as an earlier order went unserved


class LaterReturns(NamedTuple):
    """(entries,) a unit of an unserved activity takes `rate` units off the returns `lag` periods later."""

    activity: Index
    lag: Ints  # at least 1, and within the horizon
    product: Ints  # that would have come back
    rate: Floats


class PeriodPlace(NamedTuple):
    """Where a block lies in its scenario."""

    is_first: bool = True
    is_last: bool = True
    shares_next_design: bool = False  # the next period is in the same stage


class OperationFlows(NamedTuple):
    """What recipes, returns and stock add to a model that is split by product.

    An operation whose account is a site needs that site to run: x ≤ most × runs. A RUN is also held by the
    weight that it draws. Machines, storage, and the initial, least and most stock are side rows.
    The operations before UNCOLLECTED are the same, in the same order, in every block.
    """

    kind: NDArray[np.int8]  # (operations,) Operation, ascending
    place: Ints  # (operations,) the location: a site, or from UNCOLLECTED on a customer
    product: Ints  # (operations,) or NO_PRODUCT for a RUN; the RUNs are the rows of `network.site_recipes`
    most: Floats  # (operations,) finite and at most `upper`; some optimal plan keeps within it
    kept: Floats  # (operations,) the share of a STOCK or WAIT that reaches the next period
    inputs: Inputs  # of the RUNs, which take from use nodes and give to departure nodes
    unserved_inputs: Inputs  # of the unserved activities, from return nodes: the returns with no lag
    later_returns: LaterReturns
    arising: Floats  # (nodes,) the returns at each return node, if every order is served
    arrival: Ints  # (sites, products) the node at which lanes end
    departure: Ints  # (sites, products) the node at which lanes start
    use: Ints  # (sites, products) the node that recipes and bills draw on; mostly the arrival node
    period: PeriodPlace
    typical_quantity: float  # the units that the scenario's fullest period starts with or must deliver

    def of_kind(self, *kinds: Operation) -> Index:
        return np.flatnonzero(np.isin(self.kind, kinds))


_NONE = np.zeros(0, np.int32)
NO_OPERATIONS = Activities(_NONE, _NONE, np.zeros(0), np.zeros((0, 0)), _NONE, _NONE, _NONE)


@dataclass(frozen=True, eq=False)
class ProblemData:
    network: Network  # for names, and for the rows that a plan refers to
    balances: Balances
    transport: Activities  # by tail and then head; with one product, the network's lanes on their own arrays
    throughput: Activities  # one for each choice; a closed site's has no capacity
    energy: Activities  # one for each row of `network.energy`, by site
    supply: Activities  # from the super-source to each location at which goods arise
    unserved: Activities  # from the super-source to each order that need not be met
    handling: Activities  # one for each role, by site and product; then those that keep a component on site
    inputs: Inputs
    resources: Resources
    decisions: Decisions
    limits: LimitRows
    objective_weights: Floats  # (metrics,)
    products: ProductFlows | None = None  # None where the model is not split by product
    side_rows: SideRows = NO_SIDE_ROWS  # only where it is
    steps: Steps = NO_STEPS  # of tariffs; likewise
    operations: Activities = NO_OPERATIONS  # by kind
    operation_flows: OperationFlows | None = None  # None where there is no recipe, return or stock

    @property
    def tables(self) -> dict[str, Activities]:
        """`operations` is among them only where the network has recipes, returns or stock."""
        tables = {name: part for name, part in vars(self).items() if isinstance(part, Activities)}
        if self.operation_flows is None:
            del tables["operations"]
        return tables

    @property
    def net_demand(self) -> Floats:
        """(nodes,) the right-hand sides of the balances. They are negative where returns arise."""
        demand = self.balances.demand
        return demand - self.operation_flows.arising if self.operation_flows else demand

    @property
    def quantities(self) -> Floats:
        """Those that set the size of the flows. A period with no orders may still fill a store."""
        if (flows := self.operation_flows) is None:
            return self.balances.demand
        return np.append(self.balances.demand + flows.arising, flows.typical_quantity)

    @property
    def further_inputs(self) -> dict[str, Inputs]:
        """For each of `tables` that has any."""
        if (flows := self.operation_flows) is None:
            return {"handling": self.inputs}
        return {"handling": self.inputs, "unserved": flows.unserved_inputs, "operations": flows.inputs}

    @property
    def least_throughput(self) -> Floats:
        """(choices,) that side rows ask of each, if it is made."""
        return self.side_rows.variable_lower_bounds(self.throughput.column)[0]

    @property
    def orders(self) -> Orders:
        """Only where the model is split by product."""
        assert self.products
        balances = self.balances
        nodes = self.products.order_node
        customer = balances.location[nodes] - balances.first_customer
        return Orders(customer, self.products.order_product, balances.demand[nodes])

    @property
    def max_weight(self) -> float:
        """Some optimal plan passes no more through any site or lane."""
        return self.products.max_weight if self.products else self.balances.total_demand

    @property
    def max_flow(self) -> Floats:
        """(nodes,) some optimal plan passes no more through each."""
        if self.products:
            return self.products.max_flow
        balances = self.balances
        customers = slice(balances.first_customer, balances.n_locations)
        most = np.full(len(balances.demand), balances.total_demand)
        most[customers] = balances.demand[customers]
        return most

    def activities(self, lanes: Index | slice, choices: Index | slice = slice(None)) -> Activities:
        """One table of the transport on these lanes, the throughput of these choices, then all the others."""
        others = [self.energy, self.supply, self.unserved, self.handling]
        others += [self.operations] if self.operation_flows else []
        return Activities.join([self.transport.take(lanes), self.throughput.take(choices), *others])

    def network_lanes(self, transport: Index) -> Index:
        """The row of the network's lanes behind each of these activities."""
        return self.products.lane[transport] if self.products else transport

    def with_handling_at(self, runs: Mask) -> "ProblemData":
        """With no roles at the other sites."""
        if (products := self.products) is None:
            return self
        kept = runs[self.handling.account]
        inputs = Inputs._make(column[kept[self.inputs.activity]] for column in self.inputs)
        return replace(
            self,
            handling=self.handling.take(np.flatnonzero(kept)),
            inputs=inputs._replace(activity=(np.cumsum(kept, dtype=np.int32) - 1)[inputs.activity]),
            products=products._replace(handled=products.handled[kept], role=products.role * runs[:, None]),
        )

    def capacity(self, activities: Activities) -> Floats:
        """The most that each could carry if it had its resource to itself."""
        return np.minimum(activities.upper, np.append(self.resources.capacity, np.inf)[activities.resource])

    def weighted(self, coefficients: Floats) -> Floats:
        """Rows of coefficients as objective costs. BLAS would round differently on each processor."""
        _, co2, water = self.objective_weights
        cost = coefficients[:, 0] + co2 * coefficients[:, 1] + water * coefficients[:, 2]
        lost = lost_revenue_metric(self.network)
        return cost + coefficients[:, lost] if 0 < lost < coefficients.shape[1] else cost


def new_activities(
    tail: ArrayLike,
    head: ArrayLike,
    upper: Floats,
    coefficients: Floats,
    account: ArrayLike,
    resource: ArrayLike = NO_RESOURCE,
) -> Activities:
    """A figure that all share is broadcast, so that it takes no memory."""
    tails, heads, accounts, resources = (
        np.broadcast_to(np.asarray(column, np.int32), len(upper))
        for column in (tail, head, account, resource)
    )
    columns = np.broadcast_to(np.int8(NO_COLUMN), len(upper))
    return Activities(tails, heads, upper, coefficients, accounts, resources, columns)


def with_metrics(charges: Floats, n_metrics: int) -> Floats:
    """With zeros for the metrics that they lack."""
    missing = n_metrics - charges.shape[1]
    return np.hstack([charges, np.zeros((len(charges), missing))]) if missing else charges


def split_nodes(layer_start: Longs, powered: Index, demand: Floats) -> tuple[Balances, Ints]:
    """The balances for these locations, some of which have energy; and each one's node after its energy."""
    first_site, first_customer, n_locations = layer_start[[1, -2, -1]].tolist()
    sites, powered = np.arange(first_site, first_customer), np.unique(powered)
    location = np.concatenate([np.arange(n_locations), sites, powered, [-1]]).astype(np.int32)
    out_node = np.append(np.arange(first_site), n_locations + np.arange(len(sites))).astype(np.int32)
    after_energy = np.arange(first_customer, dtype=np.int32)
    after_energy[powered] = n_locations + len(sites) + np.arange(len(powered))
    total, demand = float(demand[first_customer:].sum()), np.pad(demand, (0, len(location) - n_locations))
    return Balances(demand, location, out_node, layer_start, total), after_energy
