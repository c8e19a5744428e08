"""Last year's flows, from the baseline table and the customers' current_source."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.recorded_flows import RecordedFlows
from gsc_hpc.tables.assembly.lane_ends import lane_ends
from gsc_hpc.tables.assembly.places import Tier, lookup, sites_named
from gsc_hpc.tables.assembly.products import ProductIndex
from gsc_hpc.tables.cells.table import Table, first_rows
from gsc_hpc.tables.vocabulary.names import fold, suggestion
from gsc_hpc.util.arrays import Ints
from gsc_hpc.util.wording import counted, quoted


def read_baseline(
    table: Table, tiers: Sequence[Tier], products: ProductIndex, has_returns: bool, limits: Sequence[Limit]
) -> RecordedFlows | None:
    """None where neither gives any flow."""
    sources = _current_sources(tiers, sets_limits=any(limit.share is not None for limit in limits))
    origin = destination = np.zeros(0, np.int32)
    if len(table) and table.complete:
        origin, destination = lane_ends(table, tiers, has_returns)
    if not table.complete or not (len(origin) or (sources != ANY).any()):
        return None
    product = products.numbers(table, "product")
    if len(table) and len(products.products.ids) > 1:
        side = np.where(origin >= tiers[-1].first_node, -2 - origin, destination)
        first = first_rows([pl.Series(side)])
        is_blank = table.blank("product")
        table.report(
            (is_blank != is_blank[first]) & (origin >= 0),
            "product",
            lambda i: (
                f"only one of this row and row {table.row(first[i])} names a product. "
                "Name it in all the rows of a place, or in none."
            ),
        )
    figures = table.numbers("quantity"), table.numbers("paid")
    return RecordedFlows(origin, destination, tuple(table.texts("mode")), product, *figures, sources)


def _current_sources(tiers: Sequence[Tier], sets_limits: bool) -> Ints:
    """Where an id is in several tables, the last tier's is meant.

    A column that may stand for something else is not refused, unless the plan depends on it.
    """
    customers = tiers[-1]
    table = customers.table
    sources = np.full(len(customers), ANY, np.int32)
    if not table.has("current_source"):
        return sources
    cells = table.series("current_source")
    readings = {text: sites_named(text, tiers) for text in cells.unique() if text}
    nodes = lookup(cells, {text: found[-1] for text, found in readings.items() if found})
    is_unknown = (nodes < 0) & (cells != "").to_numpy()

    def unknown(row: int) -> str:
        known = [id_ for tier in tiers[:-1] for id_ in tier.index]
        return f"{quoted(cells[row])} is no supplier, plant or DC.{suggestion(cells[row], known)}"

    heading = table.heading("current_source")
    is_meant = table.rule(heading).read_as or (fold(heading) == fold("current_source") and (nodes >= 0).any())
    if not all(tier.table.complete for tier in tiers):
        return sources
    if is_meant or sets_limits:
        table.report(is_unknown, "current_source", unknown)
    elif is_unknown.any():
        row = int(np.argmax(is_unknown))
        left = f"The column is not used for {counted(int(is_unknown.sum()), 'customer')}."
        table.problems.warn(table.where(row, "current_source"), f"{unknown(row)} {left}")
    sources[customers.place_of_row] = nodes
    return sources


def check_baseline(network: Network, table: Table, customers: Tier) -> None:
    """Of a network that is otherwise sound."""
    if (recorded := network.baseline) is None:
        return
    is_used = recorded.quantity > 0
    _check_sites(network, table, "origin", np.where(is_used, recorded.origin, ANY))
    _check_sites(network, table, "destination", np.where(is_used, recorded.destination, ANY))
    has_rows = np.isin(network.first_customer + customers.place_of_row, recorded.destination[is_used])
    sources = recorded.current_source[customers.place_of_row]
    _check_sites(network, customers.table, "current_source", np.where(has_rows, ANY, sources))

    pairs = recorded.destination.astype(np.int64) * network.n_nodes + recorded.origin
    own = (network.first_customer + customers.place_of_row.astype(np.int64)) * network.n_nodes + sources
    for row in np.flatnonzero(has_rows & (sources != ANY) & ~np.isin(own, pairs[is_used]))[:1].tolist():
        what = f"{table.source} has this customer's flows from elsewhere, and those are used."
        table.problems.warn(customers.table.where(row, "current_source"), what)
    known = network.lanes.mode_names
    for mode in (mode for mode in dict.fromkeys(recorded.mode) if mode and mode not in known):
        what = f"no lane has the mode {quoted(mode)}, so it is charged only what was paid."
        table.problems.warn(table.where(recorded.mode.index(mode), "mode"), what + suggestion(mode, known))


def _check_sites(network: Network, table: Table, name: str, nodes: Ints) -> None:
    """A site that moved goods ran. With one option it is known how."""
    options = network.options
    used, rows = np.unique(nodes, return_index=True)
    for node, row in zip(used.tolist(), rows.tolist(), strict=True):
        is_own = options.site == node - network.first_site
        if node < network.first_site or not is_own.any() or options.existing[is_own].any():
            continue
        what = f"{network.node_name(node)} moved goods last year, but is not marked as existing"
        if is_own.sum() > 1 and name != "current_source":
            table.problems.add(table.where(row, name), f"{what}. Mark the option that it ran.")
        else:
            option = " of its first option" * bool(is_own.sum() > 1)
            table.problems.warn(table.where(row, name), f"{what}, so it is charged the opening{option}.")


def resolve_shares(network: Network, limits: Table) -> Network:
    """Such a max takes a solve. It is made here, so that no network is ever seen without its figure."""
    is_share = [limit.share is not None for limit in network.limits]
    if not any(is_share):
        return network
    from gsc_hpc.analysis.as_is.shares import with_shares_resolved

    resolved = with_shares_resolved(network)
    if isinstance(resolved, Network):
        return resolved
    limits.report(is_share, "max", f"is a share of last year's figure, which is not known. {resolved}")
    limits.problems.raise_if_any()
    return network
