"""The flows and rules of a network with terms. Throughput, `sent` and `received` are weights here."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from math import ceil, fsum, inf, isnan

from gsc_hpc.model.audit.checker import TOLERANCE, TRANSPORT, PlanChecker
from gsc_hpc.model.audit.names import lane_name, of_product
from gsc_hpc.model.audit.tariffs import lane_km, lane_load, product_charge, trip_charge, unit_charge
from gsc_hpc.model.network import METRICS, Limit, Network
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.model.terms import Sourcing, Terms

_UNSERVED = -2  # its account
_KM_ROUNDING = 1e-9  # between two ways of measuring one distance

_Ledger = dict[int, dict[int, list[float]]]  # quantities by node and product


def _ledger() -> _Ledger:
    return defaultdict(lambda: defaultdict(list))


def _pairs(first: list[int], second: list[int]) -> dict[tuple[int, int], int]:
    return {pair: row for row, pair in enumerate(zip(first, second, strict=True))}


class ProductChecker(PlanChecker):
    def __init__(self, network: Network, terms: Terms, plan: Plan) -> None:
        super().__init__(network, plan)
        self.terms = terms
        self._weight: list[float] = terms.products.weight.tolist()
        self._components: dict[int, list[tuple[int, float]]] = {}
        for product, component, quantity in zip(*(column.tolist() for column in terms.bom), strict=True):
            self._components.setdefault(product, []).append((component, quantity))
        self._listed = _pairs(terms.site_products.node.tolist(), terms.site_products.product.tolist())
        self._has_list = {node for node, _ in self._listed}
        self._in, self._out, self._used = _ledger(), _ledger(), _ledger()
        self._handled: dict[int, dict[int, float]] = defaultdict(dict)
        self._sources: dict[tuple[int, int | None], set[int]] = defaultdict(set)
        self._last_lanes: list[tuple[int, float]] = []  # with their weights

    def throughput(self, node: int) -> float:
        return fsum(quantity * self._weight[product] for product, quantity in self._handled[node].items())

    def enter_flows(self) -> None:
        plan, named = self.plan, self.terms.lane_products
        products = [0] * len(plan.lanes) if plan.product is None else plan.product.tolist()
        carried: dict[int, dict[int, float]] = defaultdict(dict)
        for lane, product, quantity in zip(
            plan.lanes.tolist(), products, plan.quantity.tolist(), strict=True
        ):
            carried[lane][product] = quantity
        for lane, quantities in carried.items():
            first, last = bisect_left(named.lane, lane), bisect_right(named.lane, lane)
            rows = dict(zip(named.product[first:last].tolist(), range(first, last), strict=True))
            for product, quantity in quantities.items():
                self._enter_product(lane, product, quantity, rows.get(product))
            self._enter_lane(lane, fsum(self._weight[p] * quantity for p, quantity in quantities.items()))
        for node in range(self.network.first_customer):
            self._enter_handling(node)

    def _enter_product(self, lane: int, product: int, quantity: float, row: int | None) -> None:
        """`row` is the lane's row for this product, if it has one."""
        network, terms, named = self.network, self.terms, self.terms.lane_products
        origin, destination = int(network.lanes.origin[lane]), int(network.lanes.destination[lane])
        weight, capacity = (
            quantity * self._weight[product],
            inf if row is None else float(named.capacity[row]),
        )
        self._out[origin][product].append(quantity)
        self._in[destination][product].append(quantity)
        if row is not None:
            self._charge_lane(lane, "unit", product_charge(network, terms, row), named.unit[row], quantity)
        elif terms.lanes.carries_all[lane]:
            self._charge_lane(lane, "unit", unit_charge(network, lane), network.lanes.unit[lane], weight)
        elif weight > self._dust:
            self.violations.append(f"There is no {lane_name(network, lane, product)}.")
        if not 0 <= quantity <= capacity:
            self._check_quantity(lane_name(network, lane, product), quantity, capacity)
        if destination >= network.first_customer and weight > self._dust:
            rule = terms.customers.sourcing[destination - network.first_customer]
            if rule != Sourcing.SPLIT:
                self._sources[destination, product if rule == Sourcing.PRODUCT else None].add(origin)

    def _enter_lane(self, lane: int, weight: float) -> None:
        """What a lane's products share."""
        network, terms = self.network, self.terms
        destination = int(network.lanes.destination[lane])
        self._departures[int(network.lanes.origin[lane])].append(weight)
        self._arrivals[destination].append(weight)
        if weight <= self._dust:
            return
        name, least = lane_name(network, lane), float(terms.lanes.min_flow[lane])
        self._check_quantity(name, weight, float(network.lanes.capacity[lane]))
        if weight < least and self._differ(weight, least):
            self.violations.append(f"{name} carries {weight:.10g}, below its min_flow of {least:.10g}.")
        trips = self.trips[lane] = max(
            1, ceil(min(weight / lane_load(network, terms, lane), 1e300) - TOLERANCE)
        )
        self._charge_lane(lane, "trip", trip_charge(network, terms, lane), terms.lanes.trip[lane], trips)
        if destination >= network.first_customer:
            self._last_lanes.append((lane, weight))
            most = float(terms.customers.max_km[destination - network.first_customer])
            if most < inf and not (km := lane_km(network, lane)) <= most * (1 + _KM_ROUNDING):
                self.violations.append(f"{name} is {km:.10g} km, above the customer's max_km of {most:.10g}.")

    def _arises(self, node: int, product: int) -> bool:
        """Whether what the place sends of it must be its own, and not what has arrived."""
        is_made = product in self._components and self.network.node_types[node] == "plant"
        return is_made or node < self.network.n_sources

    def _may_handle(self, node: int, product: int) -> bool:
        kind = self.network.node_types[node]
        if node in self._has_list and (node, product) not in self._listed:
            return False
        if product not in self._components or kind == "plant":
            return True
        return node in self._has_list if kind == "supplier" else node >= self.network.n_sources

    def _enter_handling(self, node: int) -> None:
        """A place handles what it makes and what it passes on, but not the components that it receives."""
        network, listed, handled = self.network, self.terms.site_products, self._handled[node]
        handled |= {product: fsum(quantities) for product, quantities in self._out[node].items()}
        is_plant = network.node_types[node] == "plant"
        if is_plant and self.plan.made is not None:
            for product, made in enumerate(self.plan.made[node - network.first_site].tolist()):
                if self._arises(node, product):
                    handled[product] = made
                elif self._differ(made * self._weight[product], 0):
                    self._report(
                        node, f"makes {made:.10g}{of_product(network, product)}, which it cannot make"
                    )
        for product, quantity in handled.items():
            if not quantity:
                continue
            what, row = of_product(network, product), self._listed.get((node, product))
            if not self._may_handle(node, product) and self._differ(quantity * self._weight[product], 0):
                self._report(node, f"handles {quantity:.10g}{what}, which is not among its products")
            if row is not None:
                self._charge(node, listed.unit[row].tolist(), quantity)
            capacity = inf if row is None else float(listed.capacity[row])
            self._check_quantity(
                network.node_name(node) + of_product(network, product, "for"), quantity, capacity
            )
            for component, each in self._components.get(product, ()) if is_plant else ():
                self._used[node][component].append(each * quantity)

    def check_balance(self, node: int) -> None:
        """received + made = sent + used, and what a place makes it does not also pass on."""
        ledgers, handled = (self._in[node], self._out[node], self._used[node]), self._handled[node]
        for product in sorted(set(handled).union(*ledgers)):
            received, sent, used = (fsum(ledger.get(product, ())) for ledger in ledgers)
            arises, weight = self._arises(node, product), self._weight[product]
            made, what = handled.get(product, 0.0) * arises, of_product(self.network, product)
            if self._differ((received + made) * weight, (sent + used) * weight):
                gains = f"receives {received:.10g}{what}" + (f" and makes {made:.10g}" if made else "")
                self._report(
                    node, f"{gains} but sends {sent:.10g}" + (f" and uses {used:.10g}" if used else "")
                )
            elif arises and sent > made and self._differ(sent * weight, made * weight):
                self._report(node, f"sends {sent:.10g}{what} but makes only {made:.10g}")

    def enter_suppliers(self) -> None:
        super().enter_suppliers()
        terms, runs = self.terms.suppliers, self.plan.suppliers
        for node, capacity in enumerate(self.network.suppliers.capacity.tolist()):
            is_running = runs is None or bool(runs[node])
            self.check_balance(node)
            self._check_status(node, terms.status[node], is_running)
            if is_running and terms.is_chosen[node]:
                self._running.add(node)
                self._charge(node, terms.fixed[node].tolist())
                self._check_least(node, min(float(terms.min_throughput[node]), capacity))

    def enter_sites(self) -> None:
        super().enter_sites()
        least, capacity = self.terms.min_throughput.tolist(), self.network.options.capacity.tolist()
        for node, option in enumerate(self.plan.design.tolist(), self.network.first_site):
            if option != CLOSED:
                self._check_least(node, min(least[option], capacity[option]))

    def _check_least(self, node: int, least: float) -> None:
        if (handled := self.throughput(node)) < least and self._differ(handled, least):
            self._report(node, f"handles {handled:.10g}, below its min_throughput of {least:.10g}")

    def check_demand(self) -> None:
        network, terms, first = self.network, self.terms, self.network.first_customer
        orders = _pairs((terms.orders.customer + first).tolist(), terms.orders.product.tolist())
        arrived = {(node, product) for node, goods in self._in.items() if node >= first for product in goods}
        for node, product in sorted(arrived.union(orders)):
            row, weight, what = (
                orders.get((node, product)),
                self._weight[product],
                of_product(network, product),
            )
            demand = 0.0 if row is None else float(terms.orders.quantity[row])
            short = 0.0 if row is None or self.plan.unserved is None else float(self.plan.unserved[row])
            received, price = (
                fsum(self._in[node][product]),
                float(terms.customers.unserved_cost[node - first]),
            )
            if short * weight < -self._dust:
                self._report(node, f"has the negative quantity {short:.10g}{what} unserved")
            if price == inf:
                if short * weight > self._dust:
                    self._report(node, f"has no unserved_cost, but {short:.10g}{what} goes unserved")
            elif short:
                rates = [price * (metric == terms.unserved_metric) for metric in range(len(METRICS))]
                self._charge(_UNSERVED, rates, short * weight)
                self.unserved.append(short * weight)
            if self._differ((received + short) * weight, demand * weight):
                rest = f", with {short:.10g} unserved," if short else ""
                self._report(node, f"receives {received:.10g}{what}{rest} for a demand of {demand:.10g}")
        for (node, sourced), origins in self._sources.items():
            if len(origins) > 1:
                places = " and ".join(map(network.node_name, sorted(origins)))
                self._report(
                    node, f"must have a single source{of_product(network, sourced)}, but has {places}"
                )

    def limited_figure(self, limit: Limit) -> tuple[float, float]:
        network = self.network
        if limit.scope == "customers":
            return self._distance_figure(limit)
        if limit.metric == "throughput":
            nodes = (node for node in range(network.first_customer) if self._in_scope(node, limit))
            figure = fsum(map(self.throughput, nodes))
            return figure, TOLERANCE * abs(figure) + self._dust
        if limit.metric == "sites" and limit.scope == "total":
            return float(sum(node >= network.first_site for node in self._running)), 0.0
        return super().limited_figure(limit)

    def _distance_figure(self, limit: Limit) -> tuple[float, float]:
        """A share of the weight ordered, or a mean over it. With no orders, any such limit holds."""
        ordered = self.ordered
        legs = [(lane_km(self.network, lane), weight) for lane, weight in self._last_lanes]
        if any(isnan(km) for km, _ in legs):
            self.violations.append(f"The limit on {limit.metric} needs the km of a lane that has none.")
        if not ordered:
            return 0.0, inf
        if limit.metric == "service":
            return fsum(w for km, w in legs if km <= limit.km * (1 + _KM_ROUNDING)) / ordered, TOLERANCE
        figure = fsum(km * weight for km, weight in legs) / ordered
        return figure, TOLERANCE * figure

    def _in_scope(self, account: int, limit: Limit) -> bool:
        if account == _UNSERVED:
            return limit.scope == "total"
        if limit.scope == "group":
            return account != TRANSPORT and self.terms.groups[account] == limit.group
        return super()._in_scope(account, limit)
