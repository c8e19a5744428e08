"""What a result holds for other programs, beyond solution.json.

That is the ledger, the charges and coordinates of flows and sites, and the map.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.results import geojson
from gsc_hpc.results.flow_table import FlowTable, MeanFlows
from gsc_hpc.results.ledger import LedgerTable
from gsc_hpc.results.rows import Row, Table, Texts, taken
from gsc_hpc.util.arrays import Floats, Index, Mask

_OF_SITES = ("open", "option", "change", "capacity")
_LEFT_OUT = (
    f"Customers and their flows are left out, as there would be over {geojson.MOST_FEATURES:,} features."
)


class _NamedPlaces(NamedTuple):
    ids: Sequence[str]
    types: Sequence[str]
    names: Sequence[str]
    coordinates: dict[str, Floats]  # lat and lon, or x and y


class HandOver:
    def __init__(self, network: Network, ledger: LedgerTable, flows: FlowTable) -> None:
        self.ledger = ledger
        tiers = network.suppliers, network.sites, network.customers
        coordinates = {name: np.concatenate([getattr(x, name) for x in tiers]) for name in ("lat", "lon")}
        if network.xy is not None:
            coordinates = dict(zip("xy", network.xy.T, strict=True))
        names = tuple(name for tier in tiers for name in tier.names)
        self._places = _NamedPlaces(network.node_ids, network.node_types, names, coordinates)
        self._first_site = network.first_site
        self._first_customer = network.first_customer
        self._periods = network.horizon.periods
        self._flows = flows.charged()
        self._quantity = flows.quantity
        self._means = flows.means if self._is_mapped().any() else None

    def describes(self, flows: Sequence[Row] | None, sites: Sequence[Row]) -> bool:
        """Whether these are still its plan's rows, in their order. A caller may have edited the lists."""
        places = self._places
        known = set(zip(places.types[: self._first_customer], places.ids, strict=False))
        if not all((x["type"], x["id"]) in known and (x.get("period") or "") in self._periods for x in sites):
            return False
        if flows is None:
            return True
        ids = np.array(places.ids, object)
        ends = {"origin": self._flows.origin, "destination": self._flows.destination}
        columns = {name: ids[nodes] for name, nodes in ends.items()} | {"quantity": self._quantity}
        return all([flow[name] for flow in flows] == column.tolist() for name, column in columns.items())

    def further_columns(self, table: str, sites: Sequence[Row]) -> Table:
        """Those that follow the stored ones in a CSV file or a DataFrame."""
        if table == "flows":
            flows = self._flows
            ends = self._located(flows.origin, "origin_") | self._located(flows.destination, "destination_")
            return _by_metric(flows.charges) | ends
        if table == "sites":
            period, node = self._cells_of(sites)
            return _by_metric(self.ledger.at_places()[period, node]) | self._located(node)
        return {}

    def map_parts(self, sites: Sequence[Row]) -> Iterator[bytes] | None:
        """None on a plane, and where no place has coordinates."""
        if (means := self._means) is None:
            return None
        flows = means.flows
        is_shown = self._is_mapped()
        is_too_many = is_shown.sum() * len(self._periods) + len(flows.origin) > geojson.MOST_FEATURES
        is_shown[self._first_customer :] &= not is_too_many
        rows = np.flatnonzero(is_shown[flows.origin] & is_shown[flows.destination])
        properties: Table = {"feature": Texts(["flow"], np.zeros(len(flows.origin), np.int8))}
        properties |= means.table | _by_metric(flows.charges)
        lines = geojson.GeoFeatures((flows.origin[rows], flows.destination[rows]), taken(properties, rows))
        layers = [*self._points(sites, means, is_shown), lines]
        lat, lon = self._places.coordinates.values()
        return geojson.geojson_parts(lat, lon, layers, _LEFT_OUT if is_too_many else "")

    def _points(
        self, sites: Sequence[Row], means: MeanFlows, is_shown: Mask
    ) -> Iterator[geojson.GeoFeatures]:
        """Suppliers, sites and customers. Their `weight` is what they send, handle and receive."""
        places = self._places
        flows = means.flows
        charges = self.ledger.at_places()
        weight = np.zeros(charges.shape[:2])
        is_bought = flows.origin < self._first_site
        is_delivered = flows.destination >= self._first_customer
        for end, rows in ((flows.origin, is_bought), (flows.destination, is_delivered)):
            np.add.at(weight, (means.period[rows], end[rows]), means.weight[rows])
        site_period, site_node = self._cells_of(sites)
        weight[site_period, site_node] = [site["throughput"] for site in sites]

        def points(period: Index, node: Index, further: Table) -> geojson.GeoFeatures:
            properties: Table = {
                "feature": Texts(places.types, node),
                "place": Texts(places.ids, node),
                "name": Texts(places.names, node),
                "period": Texts(self._periods, period),
                **further,
                "weight": weight[period, node],
                **_by_metric(charges[period, node]),
            }
            rows = np.flatnonzero(is_shown[node])
            return geojson.GeoFeatures((node[rows],), taken(properties, rows))

        yield points(site_period, site_node, {name: [site.get(name) for site in sites] for name in _OF_SITES})
        is_other = np.ones(weight.shape, bool)
        is_other[site_period, site_node] = False
        period, node = np.nonzero(is_other & is_shown)
        yield points(period, node, {})

    def _is_mapped(self) -> Mask:
        coordinates = self._places.coordinates
        if "lat" not in coordinates:
            return np.zeros(len(self._places.ids), bool)
        return np.asarray(np.isfinite(coordinates["lat"] + coordinates["lon"]))

    def _located(self, node: Index, prefix: str = "") -> Table:
        return {prefix + name: column[node] for name, column in self._places.coordinates.items()}

    def _cells_of(self, sites: Sequence[Row]) -> tuple[Index, Index]:
        """The period and the node of each row of `sites`."""
        places = self._places
        nodes = {(places.types[node], places.ids[node]): node for node in range(self._first_customer)}
        periods = {name: number for number, name in enumerate(self._periods)}
        return (
            np.array([periods[site.get("period") or ""] for site in sites], np.int32),
            np.array([nodes[site["type"], site["id"]] for site in sites], np.int32),
        )


def _by_metric(charges: Floats) -> Table:
    return dict(zip(METRICS, charges.T, strict=True))
