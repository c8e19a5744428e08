"""The flows and rules of a network with terms. Throughput, `sent` and `received` are weights here."""

from collections import defaultdict
from math import ceil, fsum, inf, isnan

from gsc_hpc.model.audit.checker import TRANSPORT, PlanChecker
from gsc_hpc.model.audit.names import lane_name, of_product
from gsc_hpc.model.audit.tariffs import TOLERANCE, LaneRules, LaneTariff, Tariffs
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
    def __init__(self, network: Network, terms: Terms, plan: Plan, tariffs: Tariffs) -> None:
        super().__init__(network, plan, tariffs)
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
        self._throughput: dict[int, float] = {}
        self._sourcing, self._max_km = terms.customers.sourcing.tolist(), terms.customers.max_km.tolist()

    def throughput(self, node: int) -> float:
        return self._throughput[node]

    def enter_flows(self) -> None:
        plan = self.plan
        products = [0] * len(plan.lanes) if plan.product is None else plan.product.tolist()
        carried: dict[int, dict[int, float]] = defaultdict(dict)
        for lane, product, quantity in zip(
            plan.lanes.tolist(), products, plan.quantity.tolist(), strict=True
        ):
            carried[lane][product] = quantity
        for lane, quantities in carried.items():
            tariff, rules = self.tariffs.lane(lane), self.tariffs.rules(lane)
            weights = [self._enter_product(lane, tariff, rules, *flow) for flow in quantities.items()]
            self._enter_lane(lane, tariff, rules, fsum(weights))
        for node in range(self._first_customer):
            self._enter_handling(node)
            self._throughput[node] = fsum([x * self._weight[p] for p, x in self._handled[node].items()])

    def _enter_product(
        self, lane: int, tariff: LaneTariff, rules: LaneRules, product: int, quantity: float
    ) -> float:
        """Returns its weight."""
        origin, destination, _, unit = tariff
        weight, capacity = quantity * self._weight[product], inf
        self._out[origin][product].append(quantity)
        self._in[destination][product].append(quantity)
        if product in rules.named:
            capacity, unit = rules.named[product]
            self._charge_lane(unit, quantity)
        elif rules.carries_all:
            self._charge_lane(unit, weight)
        elif weight > self._dust:
            self.violations.append(f"There is no {lane_name(self.network, lane, product)}.")
        if not 0 <= quantity <= capacity:
            self._check_quantity(lane_name(self.network, lane, product), quantity, capacity)
        customer = destination - self._first_customer
        if customer >= 0 and weight > self._dust and (rule := self._sourcing[customer]):
            self._sources[destination, product if rule == Sourcing.PRODUCT else None].add(origin)
        return weight

    def _enter_lane(self, lane: int, tariff: LaneTariff, rules: LaneRules, weight: float) -> None:
        """What a lane's products share."""
        origin, destination, capacity, _ = tariff
        self._departures[origin].append(weight)
        self._arrivals[destination].append(weight)
        if weight <= self._dust:
            return
        if weight > capacity:
            self._check_quantity(lane_name(self.network, lane), weight, capacity)
        if weight < (least := rules.min_flow) and self._differ(weight, least):
            self._report_lane(lane, f"carries {weight:.10g}, below its min_flow of {least:.10g}")
        trips = self.trips[lane] = (
            1 if weight <= rules.load else ceil(min(weight / rules.load, 1e300) - TOLERANCE)
        )
        self._charge_lane(rules.trip, trips)
        if destination >= self._first_customer:
            self._last_lanes.append((lane, weight))
            most = self._max_km[destination - self._first_customer]
            if most < inf and not (km := self.tariffs.km(lane)) <= most * (1 + _KM_ROUNDING):
                self._report_lane(lane, f"is {km:.10g} km, above the customer's max_km of {most:.10g}")

    def _report_lane(self, lane: int, fault: str) -> None:
        self.violations.append(f"{lane_name(self.network, lane)} {fault}.")

    def _arises(self, node: int, product: int) -> bool:
        """Whether what the place sends of it must be its own, and not what has arrived."""
        is_made = product in self._components and self.network.node_types[node] == "plant"
        return is_made or node < self._n_sources

    def _may_handle(self, node: int, product: int) -> bool:
        kind = self.network.node_types[node]
        if node in self._has_list and (node, product) not in self._listed:
            return False
        if product not in self._components or kind == "plant":
            return True
        return node in self._has_list if kind == "supplier" else node >= self._n_sources

    def _enter_handling(self, node: int) -> None:
        """A place handles what it makes and what it passes on, but not the components that it receives."""
        network, listed, handled = self.network, self.terms.site_products, self._handled[node]
        handled |= {product: fsum(quantities) for product, quantities in self._out[node].items()}
        is_plant = network.node_types[node] == "plant"
        if is_plant and self.plan.made is not None:
            for product, made in enumerate(self.plan.made[node - self._first_site].tolist()):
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
            self._check_status(node, int(terms.status[node]), is_running)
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
        network, terms, first = self.network, self.terms, self._first_customer
        keys = zip((terms.orders.customer + first).tolist(), terms.orders.product.tolist(), strict=True)
        quantities, prices = terms.orders.quantity.tolist(), terms.customers.unserved_cost.tolist()
        unserved = [0.0] * len(quantities) if self.plan.unserved is None else self.plan.unserved.tolist()
        orders = {
            (node, product): (0.0, 0.0)
            for node, goods in self._in.items()
            if node >= first
            for product in goods
        }
        orders.update(zip(keys, zip(quantities, unserved, strict=True), strict=True))
        for (node, product), (demand, short) in sorted(orders.items()):
            received, weight = fsum(self._in[node][product]), self._weight[product]
            if short:
                self._enter_unserved(node, product, short, prices[node - first])
            if self._differ((received + short) * weight, demand * weight):
                what = of_product(network, product) + (f", with {short:.10g} unserved," if short else "")
                self._report(node, f"receives {received:.10g}{what} for a demand of {demand:.10g}")
        for (node, sourced), origins in self._sources.items():
            if len(origins) > 1:
                places = " and ".join(map(network.node_name, sorted(origins)))
                self._report(
                    node, f"must have a single source{of_product(network, sourced)}, but has {places}"
                )

    def _enter_unserved(self, node: int, product: int, short: float, price: float) -> None:
        weight, what = short * self._weight[product], of_product(self.network, product)
        if weight < -self._dust:
            self._report(node, f"has the negative quantity {short:.10g}{what} unserved")
        if price < inf:
            rates = [price * (metric == self.terms.unserved_metric) for metric in range(len(METRICS))]
            self._charge(_UNSERVED, rates, weight)
            self.unserved.append(weight)
        elif weight > self._dust:
            self._report(node, f"has no unserved_cost, but {short:.10g}{what} goes unserved")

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
        legs = [(self.tariffs.km(lane), weight) for lane, weight in self._last_lanes]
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
