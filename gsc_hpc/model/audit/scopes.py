"""The CO2 in one scope of the GHG Protocol, from a ledger's entries."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from math import fsum, isnan

from gsc_hpc.model.audit.ledger import TRANSPORT, Entry, Ledger
from gsc_hpc.model.blocks import Change
from gsc_hpc.model.network import Network
from gsc_hpc.model.scopes import FIRST_SCOPE, MODES, Co2Scopes, co2_column, scope_shares
from gsc_hpc.util.arrays import Floats

_OF_SUPPLIERS = {"handling": "suppliers.unit", "fixed": "optional.suppliers.fixed"}
_OF_SITES = {
    "opening": "options.opening",
    "fixed": "options.fixed",
    "closing": "options.closing",
    "handling": "options.unit",
    "energy": "energy.unit",
    "recipe": "optional.site_recipes.unit",
    "holding": "optional.stock.holding",
}


def co2_in_scope(ledger: Ledger, scope: int, accounts: Iterable[int]) -> tuple[float, float]:
    """That of these accounts, and all the ledger's CO2. The scopes are numbered from 0."""
    network = ledger.network
    column = co2_column(network)

    @cache
    def shares(path: str) -> list[float]:
        return list(scope_shares(network, path)[:, scope].tolist())

    def share(account: int, entry: Entry) -> float:
        kind, place, product, row = entry[3:]
        if account == TRANSPORT:
            return shares(MODES)[network.lanes.mode.item(place)]
        if kind == "handling" and product is not None:
            return shares("optional.site_products.unit")[row]
        return shares((_OF_SUPPLIERS if place < network.first_site else _OF_SITES)[kind])[row]

    parts = [
        co2 * share(account, entry)
        for account in accounts
        for entry in ledger.entries[account]
        if (co2 := entry[:3][column])
    ]
    return fsum(parts), ledger.totals()[column]


def after_scope_change(network: Network, charges: Floats, change: Change) -> Network:
    """With the shares after a change to one scope. It writes the rows' new CO2 into `charges`."""
    column = co2_column(network)
    scope = change.metric - FIRST_SCOPE
    shares = scope_shares(network, change.figure).copy()
    for row in change.rows.tolist():
        parts = [charges.item(row, column) * share for share in shares[row].tolist()]
        parts[scope] = parts[scope] * change.factor if isnan(change.value) else change.value
        charges[row, column] = whole = fsum(parts)
        if whole:
            shares[row] = [part / whole for part in parts]
    return replace(network, scopes=Co2Scopes({**network.scopes.shares, change.figure: shares}))
