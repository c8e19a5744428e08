"""The charges and rules of suppliers, plants and DCs. Throughput is weight."""

from collections import defaultdict
from math import fsum, inf

from gsc_hpc.model.audit.lanes import LaneChecker, Quantities
from gsc_hpc.model.audit.ledger import Ledger
from gsc_hpc.model.audit.names import energy_name, of_product
from gsc_hpc.model.network import Status
from gsc_hpc.model.plan import CLOSED, Plan

_ByPlace = dict[int, dict[int, float]]  # quantities by node and product


class PlaceChecker:
    def __init__(self, ledger: Ledger, plan: Plan, lanes: LaneChecker) -> None:
        network = ledger.network
        self.running: set[int] = set()  # sites, and suppliers that are chosen like them
        self._ledger = ledger
        self._network = network
        self._plan = plan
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

        self._handled = [self._handling(node) for node in range(network.first_customer)]
        self.throughput = [self._weighed(handled) for handled in self._handled]
        if self._listed or self._components or plan.made is not None:
            for node, handled in enumerate(self._handled):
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
        return node < self._n_sources or (product in self._components and self._is_plant(node))

    def _handling(self, node: int) -> dict[int, float]:
        """A place handles what it makes and what it passes on, but not the components that it receives."""
        handled = dict(self._sent.get(node, {}))
        if self._plan.made is None or not self._is_plant(node):
            return handled
        for product, made in enumerate(self._plan.made[node - self._first_site].tolist()):
            if self._arises(node, product):
                handled[product] = made
            elif self._ledger.differ(made * self._weight[product], 0):
                what = of_product(self._network, product)
                self._ledger.report(node, f"makes {made:.10g}{what}, which it cannot make")
        return handled

    def _may_handle(self, node: int, product: int) -> bool:
        if node in self._has_list and (node, product) not in self._listed:
            return False
        if product not in self._components or self._is_plant(node):
            return True
        return node in self._has_list if node < self._first_site else node >= self._n_sources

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
                ledger.charge(node, network.site_products.unit[row].tolist(), quantity)
                capacity = float(network.site_products.capacity[row])
            if not 0 <= quantity <= capacity:
                name = network.node_name(node) + of_product(network, product, "for")
                ledger.check_quantity(name, quantity, capacity)

    def _used(self, node: int) -> dict[int, float]:
        """The components of what a plant makes."""
        needs = defaultdict(list)
        for product, quantity in self._handled[node].items() if self._is_plant(node) else ():
            for component, each in self._components.get(product, ()):
                needs[component].append(each * quantity)
        return {component: fsum(quantities) for component, quantities in needs.items()}

    def _check_balance(self, node: int) -> None:
        """received + made = sent + used, and what a place makes it does not also pass on."""
        if not (self._handled[node] or node in self._received):
            return
        ledger = self._ledger
        arrivals = self._received.get(node, {})
        needs = self._used(node) if self._components else {}
        for product in sorted({*self._handled[node], *arrivals, *needs}):
            received = arrivals.get(product, 0.0)
            sent = self._sent.get(node, {}).get(product, 0.0)
            used = needs.get(product, 0.0)
            arises = self._arises(node, product)
            made = self._handled[node].get(product, 0.0) * arises
            weight = self._weight[product]
            if ledger.differ((received + made) * weight, (sent + used) * weight):
                gains = f"receives {received:.10g}{of_product(self._network, product)}"
                gains += f" and makes {made:.10g}" if made else ""
                losses = f"sends {sent:.10g}" + (f" and uses {used:.10g}" if used else "")
                ledger.report(node, f"{gains} but {losses}")
            elif arises and sent > made and ledger.differ(sent * weight, made * weight):
                what = of_product(self._network, product)
                ledger.report(node, f"sends {sent:.10g}{what} but makes only {made:.10g}")

    def _enter_suppliers(self) -> None:
        suppliers = self._network.suppliers
        rules = self._network.supplier_rules
        for node, capacity in enumerate(suppliers.capacity.tolist()):
            runs = self._plan.suppliers is None or bool(self._plan.suppliers[node])
            self._ledger.charge(node, suppliers.unit[node].tolist(), self.throughput[node])
            self._check_capacity(node, capacity)
            self._check_balance(node)
            self._check_status(node, int(rules.status[node]), runs)
            if runs and rules.is_chosen[node]:
                self.running.add(node)
                self._ledger.charge(node, rules.fixed[node].tolist())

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
                self._ledger.charge(node, options.closing[today[site]].tolist())

    def _enter_option(self, node: int, option: int, is_new: bool) -> None:
        ledger = self._ledger
        options = self._network.options
        self.running.add(node)
        if is_new:
            ledger.charge(node, options.opening[option].tolist())
        ledger.charge(node, options.fixed[option].tolist())
        ledger.charge(node, options.unit[option].tolist(), self.throughput[node])
        ledger.charge(node, [float(options.social_cost[option]), 0, 0])
        ledger.charge(node, [float(options.risk_loss[option]), 0, 0], float(options.risk_rate[option]))
        self._check_capacity(node, float(options.capacity[option]))

    def _check_capacity(self, node: int, capacity: float) -> None:
        if not 0 <= self.throughput[node] <= capacity:
            self._ledger.check_quantity(self._network.node_name(node), self.throughput[node], capacity)

    def _check_status(self, node: int, status: int, runs: bool) -> None:
        if status == (Status.CLOSED if runs else Status.OPEN):
            word = Status(status).name.lower()
            self._ledger.report(node, f"has the status {word}, and the plan goes against it")
        if runs or not (self._handled[node] or node in self._received):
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
            ledger.charge(node, energy.unit[row].tolist(), quantity)
            capacity = float(energy.capacity[row])
            if not 0 <= quantity <= capacity:
                ledger.check_quantity(energy_name(self._network, row), quantity, capacity)
        for node, quantities in made.items():
            if ledger.differ(total := fsum(quantities), handled := self.throughput[node]):
                ledger.report(node, f"makes {total:.10g} on its energies but handles {handled:.10g}")


def _by_place(quantities: Quantities, first_customer: int) -> _ByPlace:
    sums: _ByPlace = {}
    for (node, product), parts in quantities.items():
        if node < first_customer:
            sums.setdefault(node, {})[product] = fsum(parts)
    return sums
