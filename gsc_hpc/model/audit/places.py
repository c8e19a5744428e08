"""The charges and rules of suppliers, plants and DCs. Throughput is weight."""

from collections import defaultdict
from math import fsum, inf

from gsc_hpc.model.audit.balance import Balance, Handling
from gsc_hpc.model.audit.lanes import LaneChecker, Quantities
from gsc_hpc.model.audit.ledger import ByPlace, Ledger
from gsc_hpc.model.audit.names import energy_name, of_product
from gsc_hpc.model.audit.recipes import RecipeChecker
from gsc_hpc.model.audit.stock import Level, StockChecker
from gsc_hpc.model.audit.tariffs import TariffCharger
from gsc_hpc.model.network import Status
from gsc_hpc.model.plan import CLOSED, Plan

_EMPTY = Level()


class PlaceChecker:
    def __init__(
        self,
        ledger: Ledger,
        plan: Plan,
        lanes: LaneChecker,
        recipes: RecipeChecker,
        stock: StockChecker,
        tariffs: TariffCharger,
    ) -> None:
        network = ledger.network
        self.running: set[int] = set()  # sites, and suppliers that are chosen like them
        has_operations = network.recipes.ids or len(network.returns.returned) or len(network.stock.node)
        self.handlings: dict[tuple[int, int], Handling] | None = {} if has_operations else None
        self._ledger = ledger
        self._network = network
        self._plan = plan
        self._recipes = recipes
        self._stock = stock
        self._tariffs = tariffs
        self._never_raw = recipes.outputs | set(network.returns.returned.tolist())
        # The sites at which goods do more than come and go.
        self._operating = {*recipes.inputs, *stock.opening, *stock.closing}
        self._first_site = network.first_site
        self._n_sources = network.n_sources
        self._weight: list[float] = network.products.weight.tolist()
        self._components: dict[int, list[tuple[int, float]]] = {}
        for product, component, quantity in zip(*(column.tolist() for column in network.bom), strict=True):
            self._components.setdefault(product, []).append((component, quantity))
        listed = zip(network.site_products.node.tolist(), network.site_products.product.tolist(), strict=True)
        self._listed = {pair: row for row, pair in enumerate(listed)}
        self._has_list = {node for node, _ in self._listed}
        self._received = _by_place(lanes.received, network.first_customer)
        self._sent = _by_place(lanes.sent, network.first_customer)

        self.handled = [self._handling(node) for node in range(network.first_customer)]
        self.throughput = [self._weighed(handled) for handled in self.handled]
        for node in recipes.runs:
            self.throughput[node] += recipes.throughput(node)
        if self._listed or self._components or self._never_raw or plan.made is not None:
            for node, handled in enumerate(self.handled):
                self._enter_products(node, handled)
        self._enter_suppliers()
        self._enter_sites()
        self._enter_energy()

    def _weighed(self, quantities: dict[int, float]) -> float:
        return fsum([quantity * self._weight[product] for product, quantity in quantities.items()])

    def _is_plant(self, node: int) -> bool:
        return self._network.node_types[node] == "plant"

    def _arises(self, node: int, product: int) -> bool:
        """Whether what the place sends of it must be its own, and not what has arrived."""
        if product in self._components and self._is_plant(node):
            return True
        return node < self._first_site or (node < self._n_sources and product not in self._never_raw)

    def _handling(self, node: int) -> dict[int, float]:
        """What a place makes and what it passes on; not the components that it receives, nor its recipes."""
        handled = self._counted(node) if node in self._operating else dict(self._sent.get(node, {}))
        if self._plan.made is None or not self._is_plant(node):
            return handled
        for product, made in enumerate(self._plan.made[node - self._first_site].tolist()):
            if self._arises(node, product):
                handled[product] = made
            elif self._ledger.differ(made * self._weight[product], 0):
                what = of_product(self._network, product)
                self._ledger.report(node, f"makes {made:.10g}{what}, which it cannot make")
        return handled

    def _counted(self, node: int) -> dict[int, float]:
        """At a site with recipes or stock. Where the plan does not say, the least that its flows need."""
        passed = self._plan.passed
        stated = {} if passed is None else dict(enumerate(passed[node - self._first_site].tolist()))
        handled = {}
        for product in sorted(self._products_at(node).union(x for x in stated if stated[x])):
            balance = self._balance(node, product, self._recipes.taken.get(node, {}))
            arises = self._arises(node, product)
            least = balance.least_made if arises else balance.least_passed
            if least * self._weight[product] <= self._ledger.dust:  # what is left of a difference
                least = 0.0
            handled[product] = least if arises else stated.get(product, least)
        return handled

    def _products_at(self, node: int) -> set[int]:
        parts = self._received, self._sent, self._recipes.taken, self._recipes.given
        return {x for part in (*parts, self._stock.opening, self._stock.closing) for x in part.get(node, ())}

    def _balance(self, node: int, product: int, used: dict[int, float]) -> Balance:
        received = self._received.get(node, {}).get(product, 0.0)
        sent = self._sent.get(node, {}).get(product, 0.0)
        if node not in self._operating:
            return Balance(received, sent, used.get(product, 0.0))
        given = self._recipes.given.get(node, {}).get(product, 0.0)
        opening = self._stock.opening.get(node, {}).get(product, _EMPTY)
        closing = self._stock.closing.get(node, {}).get(product, _EMPTY)
        return Balance(received, sent, used.get(product, 0.0), given, opening, closing)

    def _may_handle(self, node: int, product: int) -> bool:
        if node in self._has_list and (node, product) not in self._listed:
            return False
        if node < self._first_site:
            return node in self._has_list or not (product in self._components or product in self._never_raw)
        return product not in self._components or self._is_plant(node) or not self._arises(node, product)

    def _enter_products(self, node: int, handled: dict[int, float]) -> None:
        ledger = self._ledger
        network = self._network
        for product, quantity in handled.items():
            if not quantity:
                continue
            if not self._may_handle(node, product) and ledger.differ(quantity * self._weight[product], 0):
                what = of_product(network, product)
                ledger.report(node, f"handles {quantity:.10g}{what}, which is not among its products")
            capacity = inf
            if (row := self._listed.get((node, product))) is not None:
                ledger.charge(
                    "handling", node, network.site_products.unit[row].tolist(), quantity, product, row
                )
                weight = quantity * self._weight[product]
                self._tariffs.charge_place("site_products", row, node, quantity, weight, product)
                capacity = float(network.site_products.capacity[row])
            if not 0 <= quantity <= capacity:
                name = network.node_name(node) + of_product(network, product, "for")
                ledger.check_quantity(name, quantity, capacity)

    def _used(self, node: int) -> dict[int, float]:
        """The inputs of a site's recipes, and the components of what a plant makes."""
        needs = defaultdict(list, {x: [taken] for x, taken in self._recipes.taken.get(node, {}).items()})
        for product, quantity in self.handled[node].items() if self._is_plant(node) else ():
            for component, each in self._components.get(product, ()):
                needs[component].append(each * quantity)
        return {component: fsum(quantities) for component, quantities in needs.items()}

    def _usable(self, node: int) -> set[int]:
        """What the site's recipes and bills of materials may take."""
        wholes = [x for x in self._components if self._may_handle(node, x)] if self._is_plant(node) else []
        components = {component for whole in wholes for component, _ in self._components[whole]}
        return components.union(self._recipes.inputs.get(node, ()))

    def _sends_what_it_gets(self, node: int) -> bool:
        """The common case, of a place that uses and keeps nothing. It is told without the full balance."""
        sent = self._sent.get(node, {})
        if self.handled[node] != sent:
            return False
        if node not in self._received:
            return node < self._n_sources
        received = self._received[node]
        if node < self._n_sources or received.keys() != sent.keys():
            return False
        weight = self._weight
        return not any(self._ledger.differ(received[x] * weight[x], sent[x] * weight[x]) for x in sent)

    def _check_balance(self, node: int) -> None:
        is_operating = node in self._operating
        if not (self.handled[node] or node in self._received or is_operating):
            return
        ledger = self._ledger
        used = self._used(node) if self._components or is_operating else {}
        if not (used or is_operating) and self.handlings is None and self._sends_what_it_gets(node):
            return
        usable = self._usable(node) if is_operating else ()
        present = self._products_at(node) if is_operating else self._received.get(node, ())
        for product in sorted({*self.handled[node], *present, *used}):
            balance = self._balance(node, product, used)
            handled = self.handled[node].get(product, 0.0)
            arises = self._arises(node, product)
            made = handled if arises else 0.0
            passed = 0.0 if arises else handled
            balance.check(ledger, node, product, made, passed)
            if self.handlings is not None and node >= self._first_site:
                may_pass = not arises and self._may_handle(node, product)
                self.handlings[node, product] = Handling(balance, made, passed, may_pass, product in usable)
            waiting = balance.closing.waiting
            if waiting and product not in usable and ledger.exceeds(waiting, 0.0, self._weight[product]):
                what = of_product(self._network, product)
                ledger.report(node, f"keeps {waiting:.10g}{what} uncounted, but has no use for it")

    def _enter_suppliers(self) -> None:
        suppliers = self._network.suppliers
        rules = self._network.supplier_rules
        for node, capacity in enumerate(suppliers.capacity.tolist()):
            runs = self._plan.suppliers is None or bool(self._plan.suppliers[node])
            self._ledger.charge(
                "handling", node, suppliers.unit[node].tolist(), self.throughput[node], row=node
            )
            self._tariffs.charge_place("suppliers", node, node, self.throughput[node], self.throughput[node])
            self._check_capacity(node, capacity)
            self._check_balance(node)
            self._check_status(node, int(rules.status[node]), runs)
            if runs and rules.is_chosen[node]:
                self.running.add(node)
                self._ledger.charge("fixed", node, rules.fixed[node].tolist(), row=node)

    def _enter_sites(self) -> None:
        options = self._network.options
        existing = options.existing.nonzero()[0]
        today = dict(zip(options.site[existing].tolist(), existing.tolist(), strict=True))
        statuses = self._network.sites.status.tolist()
        for site, (option, status) in enumerate(zip(self._plan.design.tolist(), statuses, strict=True)):
            node = self._first_site + site
            self._check_balance(node)
            self._check_status(node, status, runs=option != CLOSED)
            if option != CLOSED:
                self._enter_option(node, option, is_new=today.get(site) != option)
            elif site in today:
                self._ledger.charge("closing", node, options.closing[today[site]].tolist(), row=today[site])

    def _enter_option(self, node: int, option: int, is_new: bool) -> None:
        ledger = self._ledger
        options = self._network.options
        self.running.add(node)
        if is_new:
            ledger.charge("opening", node, options.opening[option].tolist(), row=option)
        ledger.charge("fixed", node, options.fixed[option].tolist(), row=option)
        ledger.charge("handling", node, options.unit[option].tolist(), self.throughput[node], row=option)
        self._tariffs.charge_place("options", option, node, self.throughput[node], self.throughput[node])
        ledger.charge("social", node, [float(options.social_cost[option]), 0, 0])
        ledger.charge(
            "risk", node, [float(options.risk_loss[option]), 0, 0], float(options.risk_rate[option])
        )
        self._check_capacity(node, float(options.capacity[option]))

    def _check_capacity(self, node: int, capacity: float) -> None:
        if not 0 <= self.throughput[node] <= capacity:
            self._ledger.check_quantity(self._network.node_name(node), self.throughput[node], capacity)

    def _check_status(self, node: int, status: int, runs: bool) -> None:
        if status == (Status.CLOSED if runs else Status.OPEN):
            word = Status(status).name.lower()
            self._ledger.report(node, f"has the status {word}, and the plan goes against it")
        if runs or not (self.throughput[node] or node in self._received):
            return
        handled = max(self.throughput[node], self._weighed(self._received.get(node, {})))
        if self._ledger.differ(handled, 0):
            self._ledger.report(node, f"does not run but handles {handled:.10g}")

    def _enter_energy(self) -> None:
        ledger = self._ledger
        energy = self._network.energy
        made = defaultdict(list)
        for row, quantity in enumerate(self._plan.production.tolist()):
            node = self._first_site + int(energy.site[row])
            made[node].append(quantity)
            ledger.charge("energy", node, energy.unit[row].tolist(), quantity, row=row)
            capacity = float(energy.capacity[row])
            if not 0 <= quantity <= capacity:
                ledger.check_quantity(energy_name(self._network, row), quantity, capacity)
        for node, quantities in made.items():
            if ledger.differ(total := fsum(quantities), handled := self.throughput[node]):
                ledger.report(node, f"makes {total:.10g} on its energies but handles {handled:.10g}")


def _by_place(quantities: Quantities, first_customer: int) -> ByPlace:
    sums: ByPlace = {}
    for (node, product), parts in quantities.items():
        if node < first_customer:
            sums.setdefault(node, {})[product] = fsum(parts)
    return sums
