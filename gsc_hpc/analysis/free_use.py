"""Finds what a plan uses at no cost only because the tables lack a figure."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from gsc_hpc.model.accounting import products_of
from gsc_hpc.model.audit.names import energy_name, lane_name
from gsc_hpc.model.missing_costs import ALL_PRODUCTS, LaneRows, MissingCosts
from gsc_hpc.model.network import Network, Status
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arrays import Index, Mask
from gsc_hpc.util.wording import joined

MOST_NAMED = 5
_BLANK = "though others have one. Give the figure, or 0 if it is free."
_WARNINGS = {
    "lanes": "The plan pays nothing on the {}, as no rate is given there, though other lanes have one. "
    "Give the rate, or 0 if it is free. If goods cannot go that way, leave the lane out.",
    "products": "The plan pays nothing on the {}, as no rate is given for the product there, though others "
    "have one. Give the rate, or 0 if it is free. A lane's row that names no product lets all of them "
    "pass; without it, the lane carries only those named.",
    "unlisted": "The plan uses {}, for which site_products has no row, though it has for others of the same "
    "tier. Such a place handles any product, with no charge for the product. List what it handles.",
    "site_products": "The plan pays nothing for {}, as unit_cost is blank in site_products, " + _BLANK,
    "unit_cost": "The plan pays no unit_cost for {}, as none is given, " + _BLANK,
    "fixed_cost": "The plan pays no fixed_cost for {}, as none is given, " + _BLANK,
    "open_cost": "The plan pays no open_cost for {}, as none is given, " + _BLANK,
    "close_cost": "The plan pays no close_cost for {}, as none is given, " + _BLANK,
    "reopening": "The plan closes and later reopens {}, and reopening is free there. Give an open_cost: "
    "an existing site is charged it only when it reopens.",
}


class FreeUse:
    """A blank counts only in a block where the cost is still 0, since a change may fill it."""

    def __init__(self, network: Network) -> None:
        self._missing = network.missing_costs if _may_be_free(network) else None
        self._names: dict[str, dict[str, None]] = defaultdict(dict)  # ordered sets, by kind of warning
        self._has_run = np.zeros(len(network.sites), bool)
        if self._missing:
            self._lane_keys = np.sort(self._missing.lanes.keys(*_key_sizes(network)))

    def add(self, network: Network, plan: Plan) -> None:
        """Blocks come in order of time, each with the rows that ran before it as the existing ones."""
        if (missing := self._missing) is None:
            return
        is_used = plan.quantity > 0
        lanes = plan.lanes[is_used]
        products = products_of(plan)[is_used]
        sends = np.zeros(network.n_nodes, bool)
        sends[network.lanes.origin[lanes]] = True
        if len(self._lane_keys):
            self._add_lanes(network, lanes, products)
        if len(network.site_products.node):
            self._add_site_products(network, missing, _handled(network, plan, lanes, products))
        suppliers = missing.suppliers & sends[: network.first_site] & (network.suppliers.unit[:, 0] == 0)
        self._note("unit_cost", map(network.node_name, np.flatnonzero(suppliers).tolist()))
        energy = missing.energy & (plan.production > 0) & (network.energy.unit[:, 0] == 0)
        self._note("unit_cost", (energy_name(network, row) for row in np.flatnonzero(energy).tolist()))
        self._add_sites(network, plan, missing, sends)

    def warnings(self) -> list[str]:
        return [
            warning.format(joined(list(self._names[kind]), MOST_NAMED))
            for kind, warning in _WARNINGS.items()
            if self._names[kind]
        ]

    def _note(self, kind: str, names: Iterable[str]) -> None:
        self._names[kind].update(dict.fromkeys(names))

    def _add_lanes(self, network: Network, used: Index, products: Index) -> None:
        lanes = network.lanes
        named = network.lane_products
        cost = lanes.unit[used, 0]
        row_product = np.full(len(used), ALL_PRODUCTS, np.int32)
        if len(named.lane):
            count = len(network.products.ids)
            listed = named.lane.astype(np.int64) * count + named.product
            wanted = used.astype(np.int64) * count + products
            row = np.minimum(np.searchsorted(listed, wanted), len(listed) - 1)
            is_named = listed[row] == wanted
            cost = np.where(is_named, named.unit[row, 0], cost)
            row_product[is_named] = products[is_named]
        cost = cost + network.lane_rules.trip[used, 0]
        rows = LaneRows(lanes.origin[used], lanes.destination[used], lanes.mode[used], row_product)
        keys = rows.keys(*_key_sizes(network))
        at = np.minimum(np.searchsorted(self._lane_keys, keys), len(self._lane_keys) - 1)
        is_free = (cost == 0) & (self._lane_keys[at] == keys)
        flows = zip(used[is_free].tolist(), products[is_free].tolist(), strict=True)
        kind = "products" if network.has_products else "lanes"
        self._note(kind, (lane_name(network, lane, product) for lane, product in flows))

    def _add_site_products(self, network: Network, missing: MissingCosts, handled: Mask) -> None:
        rows = network.site_products
        ids = network.products.ids
        is_free = missing.site_products & handled[rows.node, rows.product] & (rows.unit[:, 0] == 0)
        pairs = zip(rows.node[is_free].tolist(), rows.product[is_free].tolist(), strict=True)
        self._note(
            "site_products", (f"{ids[product]} at {network.node_name(node)}" for node, product in pairs)
        )
        self._note(
            "unlisted",
            map(network.node_name, np.flatnonzero(missing.unlisted & handled.any(axis=1)).tolist()),
        )

    def _add_sites(self, network: Network, plan: Plan, missing: MissingCosts, sends: Mask) -> None:
        options, site = network.options, network.options.site
        runs = plan.design[site] == np.arange(len(options))
        ran = np.zeros(len(network.sites), bool)
        ran[site[options.existing]] = True
        self._has_run |= ran
        reopens = runs & (self._has_run & ~ran)[site]
        self._has_run &= network.sites.status != Status.CLOSED  # that closing is not the plan's choice
        opens_free = runs & ~options.existing & (options.opening[:, 0] == 0)
        is_optional = (network.sites.status == Status.FREE)[site]  # else the charge could change no choice
        free = {
            "unit_cost": runs & sends[network.first_site + site] & (options.unit[:, 0] == 0),
            "fixed_cost": runs & is_optional & (options.fixed[:, 0] == 0),
            "open_cost": opens_free & is_optional & ~reopens,
            "close_cost": options.existing
            & is_optional
            & (plan.design[site] == CLOSED)
            & (options.closing[:, 0] == 0),
        }
        found = {name: is_free & missing.options[name] for name, is_free in free.items()}
        found["reopening"] = opens_free & reopens & missing.reopening & options.fixed.any(axis=1)
        for kind, rows in found.items():
            self._note(kind, map(network.node_name, network.first_site + site[rows]))


def _may_be_free(network: Network) -> bool:
    """Whether any blank could matter. A site can reopen only in a later period."""
    if (missing := network.missing_costs) is None:
        return False
    blanks = [missing.suppliers, missing.energy, missing.site_products, missing.unlisted]
    blanks += missing.options.values()
    if len(network.horizon.periods) > 1:
        blanks.append(missing.reopening)
    return len(missing.lanes.origin) > 0 or any(blank.any() for blank in blanks)


def _key_sizes(network: Network) -> tuple[int, int, int]:
    return network.n_nodes, len(network.lanes.mode_names), len(network.products.ids)


def _handled(network: Network, plan: Plan, lanes: Index, products: Index) -> Mask:
    """(suppliers and sites, products) whether each place sends or makes each product."""
    handled = np.zeros((network.n_nodes, len(network.products.ids)), bool)
    handled[network.lanes.origin[lanes], products] = True
    if plan.made is not None:
        handled[network.first_site : network.first_dc] |= plan.made > 0
    return handled[: network.first_customer]
