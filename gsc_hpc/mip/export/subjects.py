"""What each row and column is about, from its number in the compiled model to the labels in its name."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from gsc_hpc.compile.product_roles import Role
from gsc_hpc.mip.export.labels import Labels, legal
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.product_formulation import ProductFormulation
from gsc_hpc.model.terms import Sourcing
from gsc_hpc.util.arrays import Floats, Index, Mask

Subscripts = list[pl.Series]  # of labels; a null is left out of the name
# For each kind in `Matrix.blocks`: what its subjects are, and the unit that its rows are scaled by.
RowKinds = dict[str, tuple[Callable[[Index], Subscripts], float | Floats]]
# In the order of the columns, after the constant. A kind is one word, or a word for each column.
ColumnKinds = list[tuple[str | pl.Series, Subscripts]]

_HANDLING = {Role.NONE: "keep", Role.ORIGINATES: "supply", Role.PASSES: "handle", Role.MAKES: "make"}


class Subjects:
    def __init__(self, formulation: Formulation, labels: Labels) -> None:
        self._formulation, self._problem = formulation, formulation.problem
        self._network = formulation.problem.network
        self.labels = labels

    def row_kinds(self) -> RowKinds:
        quantity = self._formulation.quantity_unit
        return {
            "balance": (self._nodes, quantity),
            "one_option": (self.sites, 1.0),
            "must_run": (self.sites, 1.0),
            "capacity": (self.choices, quantity),
            "cover": (self._echelons, quantity),
            "link": (self._lane_ends, quantity),
            "limit": (self.limits, getattr(self._formulation, "limit_units", 1.0)),  # a block has none
        }

    def column_kinds(self) -> ColumnKinds:
        formulation = self._formulation
        return [
            ("open", self.choices(formulation.choices)),
            ("runs", self.sites(np.flatnonzero(formulation.has_several))),
            ("ship", self._transport(formulation.lanes)),
            ("throughput", self.choices(formulation.choices)),
            ("use_energy", [*self._locations(self._problem.energy.account), self.labels.energy]),
            *self._last_column_kinds(),
        ]

    def _last_column_kinds(self) -> ColumnKinds:
        return [("supply", self._locations(self._problem.supply.account))]

    def _locations(self, locations: Index) -> Subscripts:
        return [self.labels.location.gather(locations)]

    def sites(self, sites: Index) -> Subscripts:
        return self._locations(self._problem.balances.first_site + sites)

    def choices(self, choices: Index) -> Subscripts:
        decisions = self._problem.decisions
        option = decisions.option[choices]  # a supplier's is negative
        return [*self.sites(decisions.site[choices]), _where(option >= 0, self.labels.option, option)]

    def _nodes(self, nodes: Index) -> Subscripts:
        balances = self._problem.balances
        sites = slice(balances.first_site, balances.first_customer)
        part = np.full(len(balances.location), None)
        part[sites], part[self._problem.energy.head], part[balances.out_node[sites]] = "in", "energy", "out"
        return [*self._locations(balances.location[nodes]), texts(part[nodes].tolist())]

    def _echelons(self, echelons: Index) -> Subscripts:
        first_sites = self._problem.balances.layer_start[1 + echelons]
        return [texts([f"{self._network.node_types[site]}s" for site in first_sites])]

    def _lane_ends(self, rows: Index) -> Subscripts:
        lanes = self._network.lanes
        return [*self._locations(lanes.origin[rows]), *self._locations(lanes.destination[rows])]

    def _lanes(self, rows: Index) -> Subscripts:
        return [*self._lane_ends(rows), self.labels.mode.gather(self._network.lanes.mode[rows])]

    def _transport(self, activities: Index) -> Subscripts:
        return self._lanes(activities)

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


class ProductSubjects(Subjects):
    """The nodes are numbered as `product_builder` says."""

    _formulation: ProductFormulation

    def __init__(self, formulation: ProductFormulation, labels: Labels) -> None:
        super().__init__(formulation, labels)
        self._products, balances = formulation.products, self._problem.balances
        self._first_departure = balances.super_source - self._products.role.size
        self._first_arrival = self._first_departure - balances.n_locations * len(self._products.weight)

    def row_kinds(self) -> RowKinds:
        quantity = self._formulation.quantity_unit
        by_weight = dict.fromkeys(("lane_capacity", "load", "min_flow", "lane_use"), (self._lanes, quantity))
        return {
            **super().row_kinds(),
            **by_weight,
            "min_throughput": (self.choices, quantity),
            "product_capacity": (self._handling, quantity),
            "cut_set": (self._locations, quantity),
            "link": (self._deliveries, quantity),
            "source": (self._deliveries, quantity),
            "one_source": (self._sourcing_groups, 1.0),
            "source_runs": (self._sources, 1.0),
        }

    def _last_column_kinds(self) -> ColumnKinds:
        formulation, role = self._formulation, self._products.role
        activities = np.arange(len(self._products.handled))
        roles = np.pad(role[role != Role.NONE], (0, len(activities) - int(np.count_nonzero(role))))
        return [
            ("unserved", self._orders(self._problem.supply.head)),
            (texts([_HANDLING[each] for each in Role]).gather(roles), self._handling(activities)),
            ("trips", self._lanes(formulation.trip_lanes)),
            ("use_lane", self._lanes(formulation.min_flow_lanes)),
            ("serves", self._sources(np.arange(len(formulation.is_source)))),
        ]

    def _orders(self, nodes: Index, by_product: Mask | bool = True) -> Subscripts:
        """The place of each node, and its product if it has one."""
        product = (nodes - self._first_arrival) % len(self._products.weight)
        return [
            *self._locations(self._problem.balances.location[nodes]),
            _where((nodes >= self._first_arrival) & by_product, self.labels.product, product),
        ]

    def _nodes(self, nodes: Index) -> Subscripts:
        balances = self._problem.balances
        part = np.full(len(balances.location), None)
        part[self._problem.energy.head], part[balances.out_node] = "energy", "weight"
        part[self._first_arrival :][: self._products.role.size], part[self._first_departure :] = "in", "out"
        return [*self._orders(nodes), texts(part[nodes].tolist())]

    def _handling(self, activities: Index) -> Subscripts:
        return self._orders(self._products.handling.head[activities])

    def _transport(self, activities: Index) -> Subscripts:
        products = self._products
        return [
            *self._lanes(products.lane[activities]),
            self.labels.product.gather(products.product[activities]),
        ]

    def _deliveries(self, activities: Index) -> Subscripts:
        origin, destination, _, product = self._transport(activities)
        return [origin, destination, product]

    def _sourcing_groups(self, nodes: Index) -> Subscripts:
        assert self._network.terms
        customer = self._problem.balances.location[nodes] - self._network.first_customer
        return self._orders(nodes, self._network.terms.customers.sourcing[customer] == Sourcing.PRODUCT)

    def _sources(self, pairs: Index) -> Subscripts:
        origin, group = self._formulation.pair_origin[pairs], self._formulation.pair_group[pairs]
        return [*self._locations(origin), *self._sourcing_groups(group)]


def subjects_of(formulation: Formulation, labels: Labels) -> Subjects:
    if isinstance(formulation, ProductFormulation):
        return ProductSubjects(formulation, labels)
    return Subjects(formulation, labels)


def numbered(subjects: Index) -> Subscripts:
    return [pl.Series(subjects).cast(pl.String).str.replace("-", "_")]


def texts(words: Sequence[str | None]) -> pl.Series:
    return pl.Series(words, dtype=pl.String)


def _where(wanted: Mask, labels: pl.Series, rows: Index) -> pl.Series:
    return labels.clone().append(texts([None])).gather(np.where(wanted, rows, len(labels)))
