"""How each CO2 figure divides among scopes 1, 2 and 3 of the GHG Protocol.

A network keeps a row's whole CO2 among its charges, and here only the shares. So a change to the whole
scales all its parts, and nothing that sums CO2 needs to know of scopes.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.util.arrays import Floats, Index, Ints

_Network = Any  # the module that defines it imports this one

CO2_SCOPES = (1, 2, 3)
SCOPE_METRICS = tuple(f"co2_scope{scope}" for scope in CO2_SCOPES)
FIRST_SCOPE = 3  # in a `Change`, the scopes are numbered on from cost, CO2 and water
MODES = "modes"  # stands for all the charges of a mode's lanes
# By the path of each array of charges, the table whose rows it has.
TABLE_OF = {
    "suppliers.unit": "suppliers",
    "optional.suppliers.fixed": "suppliers",
    "options.opening": "options",
    "options.fixed": "options",
    "options.closing": "options",
    "options.unit": "options",
    "energy.unit": "energy",
    "optional.site_products.unit": "site_products",
    "optional.site_recipes.unit": "site_recipes",
    "optional.stock.holding": "stock",
    MODES: MODES,
}
_WHOLLY_IN = np.vstack([np.zeros(len(CO2_SCOPES)), np.eye(len(CO2_SCOPES))])  # by scope


class Co2Scopes(NamedTuple):
    shares: Mapping[str, Floats] = {}  # by path: (rows, scopes), where they are not the usual ones
    # As the tables give them, before any change:
    named: Mapping[str, Floats] = {}  # by table: (rows,) its co2_scope, or nan
    parts: Mapping[str, Floats] = {}  # by path: (rows, scopes) the CO2 in each; nan in a row that has none


def wholly_in(scope: Ints) -> Floats:
    """(rows, scopes) the shares of rows that are each in one scope."""
    return _WHOLLY_IN[scope]


def usual_scopes(network: _Network, table: str) -> Ints:
    """(rows,) sites are in scope 1, energy in 2, and suppliers and transport in 3."""
    if table in ("site_products", "site_recipes", "stock"):
        return np.where(getattr(network, table).node < network.first_site, 3, 1).astype(np.int32)
    rows = network.lanes.mode_names if table == MODES else getattr(network, table)
    return np.full(len(rows), {"options": 1, "energy": 2}.get(table, 3), np.int32)


def scope_shares(network: _Network, path: str) -> Floats:
    """(rows, scopes) of one of TABLE_OF. Each row adds up to 1."""
    if path in network.scopes.shares:
        return np.asarray(network.scopes.shares[path])
    return wholly_in(usual_scopes(network, TABLE_OF[path]))


def co2_column(network: _Network) -> int:
    """Among the charges. It is not 1 where CO2 has changed places with cost, to be minimised."""
    return 0 if network.unserved_metric == 1 else 1


def in_scopes(network: _Network, path: str, charges: Floats, rows: Index | slice = slice(None)) -> Floats:
    """(charges, scopes) the CO2 of charges that come from these rows."""
    return np.asarray(charges[:, co2_column(network), None] * scope_shares(network, path)[rows])


def shares_of(parts: Floats, otherwise: Floats) -> Floats:
    """(rows, scopes) a row without CO2 takes its shares from `otherwise`."""
    whole = parts.sum(axis=1, keepdims=True)
    return np.asarray(np.divide(parts, whole, out=otherwise.copy(), where=whole > 0))


def with_scope_rows(scopes: Co2Scopes, table: str, rows: Index) -> Co2Scopes:
    """For a network whose table has these rows of the old one."""
    shares = {path: x[rows] if TABLE_OF[path] == table else x for path, x in scopes.shares.items()}
    return Co2Scopes(shares)


def limited_scopes(network: _Network) -> list[int]:
    """The places in CO2_SCOPES of those that a limit is on."""
    metrics = {limit.metric for limit in network.limits}
    return [place for place, name in enumerate(SCOPE_METRICS) if name in metrics]
