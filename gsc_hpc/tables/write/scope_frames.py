"""The columns of scopes, for the tables that had any."""

import numpy as np

from gsc_hpc.model.network import Network
from gsc_hpc.tables.vocabulary.scope_schema import CO2_SCOPE, SPLIT_CHARGES, part_names
from gsc_hpc.tables.write.columns import Columns
from gsc_hpc.util.arrays import Mask


def with_scopes_written(network: Network, name: str, columns: Columns) -> Columns:
    """A row that has parts leaves their sum blank, so that editing a part is enough."""
    if not columns:
        return columns
    table = name
    rows: Mask | slice = slice(None)
    if name in ("plants", "dcs"):
        table = "options"
        rows = (network.options.site < network.sites.n_plants) == (name == "plants")
    if table in network.scopes.named:
        scopes = network.scopes.named[table][rows]
        columns = columns | {CO2_SCOPE: ["" if np.isnan(scope) else f"{scope:g}" for scope in scopes]}
    added: Columns = {}
    for prefix, path in SPLIT_CHARGES.get(name, {}).items():
        if path in network.scopes.parts:
            parts = network.scopes.parts[path][rows]
            added |= zip(part_names(prefix), parts.T, strict=True)
            added[f"{prefix}_co2"] = np.where(np.isnan(parts[:, 0]), columns[f"{prefix}_co2"], np.nan)
    return columns | {
        heading: cells for heading, cells in added.items() if heading in columns or not np.isnan(cells).all()
    }
