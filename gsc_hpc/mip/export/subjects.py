"""What each row and column is about, from its number in the compiled model to the labels in its name."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from gsc_hpc.compile.problem import NO_PRODUCT, Operation
from gsc_hpc.compile.roles import Role
from gsc_hpc.mip.export.labels import Labels, legal
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.util.arrays import Floats, Index, Mask

Subscripts = list[pl.Series]  # of labels; a null is left out of the name
# For each kind in `Matrix.blocks`: what its subjects are, and the unit that its rows are scaled by.
RowKinds = dict[str, tuple[Callable[[Index], Subscripts], float | Floats]]
# In the order of the columns, after the constant. A kind is one word, or a word for each column.
ColumnKinds = list[tuple[str | pl.Series, Subscripts]]

_HANDLING = {Role.NONE: "keep", Role.ORIGINATES: "supply", Role.PASSES: "handle", Role.MAKES: "make"}
_OPERATIONS = {
    Operation.RUN: "run",
    Operation.USE: "use_own",
    Operation.STOCK: "stock",
    Operation.WAIT: "wait",
    Operation.FROM_STOCK: "from_stock",
    Operation.FROM_WAIT: "from_wait",
    Operation.UNCOLLECTED: "uncollected",
    Operation.FORGONE: "not_returned",
}


class Subjects:
    def __init__(self, formulation: Formulation, labels: Labels) -> None:
        self._formulation = formulation
        self._problem = formulation.problem
        self._network = formulation.problem.network
        self._products = formulation.problem.products
        self.labels = labels

    def row_kinds(self) -> RowKinds:
        quantity = self._formulation.quantity_unit
        return {
            "balance": (self._nodes, quantity),
            "one_option": (self.sites, 1.0),
            "must_run": (self.sites, 1.0),
            "capacity": (self.choices, quantity),
            **dict.fromkeys(("load", "min_flow", "lane_use"), (self._lanes, quantity)),
            **dict.fromkeys(("link", "source"), (self._lane_pairs, quantity)),
            "cut_set": (self._locations, quantity),
            "one_source": (self._sourcing_groups, 1.0),
            "source_runs": (self._sources, 1.0),
            "cover": (self._echelons, quantity),
            "product_capacity": (self._handling, quantity),
            "needs_site": (self.operations, quantity),
            **self._tariff_row_kinds(),
            "limit": (self.limits, self._formulation.limit_units),
            **{figure: self._side_row_kind(figure) for figure in self._problem.side_rows.figures},
        }

    def _tariff_row_kinds(self) -> RowKinds:
        if not (steps := self._formulation.steps).n_amounts:
            return {}
        unit = self._formulation.step_columns.unit
        return {
            "amount": (self._amounts, unit),
            "one_step": (self._amounts, 1.0),
            "step_width": (self._steps, unit[steps.amount]),
        }

    def _side_row_kind(self, figure: str) -> tuple[Callable[[Index], Subscripts], Floats]:
        side = self._problem.side_rows
        own = np.isin(side.family, np.flatnonzero(np.array(side.figures) == figure))
        units = np.ones(side.subject.max(initial=0) + 1)
        units[side.subject[own]] = self._formulation.side_units[own]
        return self._table_rows(figure), units

    def _table_rows(self, figure: str) -> Callable[[Index], Subscripts]:
        """For the rows of the figure's table."""
        option_choices = np.flatnonzero(self._problem.decisions.option >= 0)
        listed = self._network.site_products
        recipes = self._network.site_recipes
        machines = self._network.machines
        by_table: dict[str, Callable[[Index], Subscripts]] = {
            "suppliers": self._locations,
            "options": lambda rows: self.choices(option_choices[rows]),
            "site_recipes": lambda rows: [
                *self._locations(recipes.node[rows]),
                self.labels.recipe.gather(recipes.recipe[rows]),
            ],
            "machines": lambda rows: [
                *self._locations(machines.node[rows]),
                self.labels.machine.gather(machines.machine[rows]),
            ],
            "customers": lambda rows: self._locations(self._network.first_customer + rows),
            "lanes": self._lanes,
            "stock": self._shelves,
            "site_products": lambda rows: [
                *self._locations(listed.node[rows]),
                self.labels.product.gather(listed.product[rows]),
            ],
        }
        if figure == "options.storage":
            return lambda rows: self._locations(self._network.first_site + self._network.options.site[rows])
        return by_table.get(figure.partition(".")[0], numbered)

    def column_kinds(self) -> ColumnKinds:
        formulation = self._formulation
        problem = self._problem
        role = np.zeros(len(formulation.handling), np.int8)
        if products := self._products:
            role[: np.count_nonzero(products.role)] = products.role[products.role != Role.NONE]
        return [
            ("open", self.choices(formulation.choices)),
            ("runs", self.sites(np.flatnonzero(formulation.has_several))),
            ("ship", self._transport(formulation.lanes)),
            ("throughput", self.choices(formulation.choices)),
            ("use_energy", [*self._locations(problem.energy.account), self.labels.energy]),
            ("supply", self._locations(problem.supply.account)),
            ("unserved", self._goods(problem.unserved.head)),
            (texts([_HANDLING[each] for each in Role]).gather(role), self._goods(problem.handling.head)),
            *self._operation_kinds(),
            ("trips", self._lanes(formulation.trip_lanes)),
            ("use_lane", self._lanes(formulation.min_flow_lanes)),
            ("serves", self._sources(np.arange(len(formulation.is_source)))),
            *((kind, self._steps(np.arange(len(formulation.steps.amount)))) for kind in ("step", "above")),
        ]

    def _operation_kinds(self) -> ColumnKinds:
        if (flows := self._problem.operation_flows) is None:
            return []
        every = np.arange(len(flows.kind))
        kind, *subscripts = self.operations(every)
        return [(kind, subscripts)]

    def operations(self, operations: Index) -> Subscripts:
        """The kind of each, its place, and its recipe or product."""
        flows = self._problem.operation_flows
        assert flows
        kind = texts([_OPERATIONS[each] for each in Operation]).gather(flows.kind[operations])
        is_use = flows.kind[operations] == Operation.USE
        takes_arrivals = is_use & np.isin(self._problem.operations.tail[operations], flows.arrival)
        kind.scatter(np.flatnonzero(takes_arrivals), "use_arrived")
        recipe = np.full(len(flows.kind), -1)
        recipe[flows.of_kind(Operation.RUN)] = self._network.site_recipes.recipe
        recipe = recipe[operations]
        return [kind, *self._shelves(operations), _where(recipe >= 0, self.labels.recipe, recipe)]

    def _shelves(self, operations: Index) -> Subscripts:
        """The place of each operation, and its product if it has one."""
        flows = self._problem.operation_flows
        assert flows
        product = flows.product[operations]
        return [
            *self._locations(flows.place[operations]),
            _where(product != NO_PRODUCT, self.labels.product, product),
        ]

    def sites(self, sites: Index) -> Subscripts:
        return self._locations(self._problem.balances.first_site + sites)

    def choices(self, choices: Index) -> Subscripts:
        decisions = self._problem.decisions
        option = decisions.option[choices]  # a supplier's is negative
        return [*self.sites(decisions.site[choices]), _where(option >= 0, self.labels.option, option)]

    def limits(self, rows: Index) -> Subscripts:
        sides = [
            (
                self.labels.location[limit.node] if limit.scope == "node" else group or limit.scope,
                limit.metric,
                legal(f"{limit.km:g}km") if limit.metric == "service" else None,
                side,
            )
            for limit, group in zip(self._network.limits, self.labels.group, strict=True)
            for side in ("max", "min")  # as in `limit_rows`
            if np.isfinite(getattr(limit, side))
        ]
        return [texts([sides[row][place] for row in rows]) for place in range(4)]

    def _amounts(self, amounts: Index) -> Subscripts:
        """The table that names each one's tariff, and the row."""
        rows = self._formulation.steps.amounts
        labels = [texts([])]
        for family in np.unique(rows.family).tolist():
            figure = rows.figures[family]
            row = self._table_rows(figure)(rows.subject[rows.family == family])
            parts = pl.DataFrame({str(place): part for place, part in enumerate(row)})
            label = pl.concat_str(
                pl.lit(figure.partition(".")[0]), pl.all(), separator=",", ignore_nulls=True
            )
            labels.append(parts.select(label.alias("")).to_series())
        return [pl.concat(labels).gather(amounts)]

    def _steps(self, steps: Index) -> Subscripts:
        """Each amount's are counted from 1."""
        amount = self._formulation.steps.amount
        place = steps - np.searchsorted(amount, amount[steps])
        return [*self._amounts(amount[steps]), *numbered(place + 1)]

    def _locations(self, locations: Index) -> Subscripts:
        return [self.labels.location.gather(locations)]

    def _goods(self, nodes: Index, by_product: Mask | bool = True) -> Subscripts:
        """The place of each node, and its product if it has one."""
        place = self._locations(self._problem.balances.location[nodes])
        if self._products is None:
            return place
        product = self._products.node_product[nodes]
        return [*place, _where((product != NO_PRODUCT) & by_product, self.labels.product, product)]

    def _nodes(self, nodes: Index) -> Subscripts:
        balances = self._problem.balances
        sites = slice(balances.first_site, balances.first_customer)
        part = np.full(len(balances.location), None)
        part[sites] = "in"
        part[self._problem.energy.head] = "energy"
        part[balances.out_node[sites]] = "weight" if self._products else "out"
        if products := self._products:  # as `goods_nodes` numbers them
            of_goods = np.flatnonzero(products.node_product != NO_PRODUCT)
            n_products = len(products.weight)
            ends = np.cumsum([balances.n_locations, balances.first_customer]) * n_products
            for own, at_site, at_customer in zip(
                np.split(of_goods, ends), ("in", "out", "use"), (None, None, "returns"), strict=True
            ):
                part[own] = np.where(
                    balances.location[own] < balances.first_customer, at_site, np.array(at_customer)
                )
        return [*self._goods(nodes), texts(part[nodes].tolist())]

    def _echelons(self, echelons: Index) -> Subscripts:
        first_sites = self._problem.balances.layer_start[1 + echelons]
        return [texts([f"{self._network.node_types[site]}s" for site in first_sites])]

    def _lanes(self, rows: Index) -> Subscripts:
        lanes = self._network.lanes
        ends = *self._locations(lanes.origin[rows]), *self._locations(lanes.destination[rows])
        return [*ends, self.labels.mode.gather(lanes.mode[rows])]

    def _transport(self, activities: Index) -> Subscripts:
        lanes = self._lanes(self._problem.network_lanes(activities))
        if self._products is None:
            return lanes
        return [*lanes, self.labels.product.gather(self._products.product[activities])]

    def _lane_pairs(self, activities: Index) -> Subscripts:
        origin, destination, _, *product = self._transport(activities)
        return [origin, destination, *product]

    def _handling(self, activities: Index) -> Subscripts:
        return self._goods(self._problem.handling.head[activities])

    def _sourcing_groups(self, nodes: Index) -> Subscripts:
        customer = self._problem.balances.location[nodes] - self._network.first_customer
        return self._goods(nodes, self._network.customer_rules.sourcing[customer] == Sourcing.PRODUCT)

    def _sources(self, pairs: Index) -> Subscripts:
        formulation = self._formulation
        origin = self._locations(formulation.pair_origin[pairs])
        return [*origin, *self._sourcing_groups(formulation.pair_group[pairs])]


def numbered(subjects: Index) -> Subscripts:
    return [pl.Series(subjects).cast(pl.String).str.replace("-", "_")]


def texts(words: Sequence[str | None]) -> pl.Series:
    return pl.Series(words, dtype=pl.String)


def _where(wanted: Mask, labels: pl.Series, rows: Index) -> pl.Series:
    return labels.clone().append(texts([None])).gather(np.where(wanted, rows, len(labels)))
