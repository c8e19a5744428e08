"""Columns that several of a network's tables have."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from gsc_hpc.model.declared import SOURCING_WORDS, Declared
from gsc_hpc.model.network import METRICS, Network, Status
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.tables.vocabulary.schema import SCOPES
from gsc_hpc.util.arrays import Floats, Index

Columns = dict[str, Any]  # by heading: an array, a Series or a list


def texts(names: Sequence[str], rows: Index) -> pl.Series:
    return pl.Series(names, dtype=pl.String).gather(rows)


def charges(pattern: str, charges: Floats) -> Columns:
    return {pattern.format(metric): charges[:, column] for column, metric in enumerate(METRICS)}


def ids_or_blanks(ids: Sequence[str], numbers: Index) -> pl.Series:
    """A number of -1 is a blank."""
    return texts(("", *ids), numbers + 1)


def tariffs_named(network: Network, table: str, rows: Index | slice = slice(None)) -> Columns:
    """The column tariff, if any row of the table names one."""
    if (numbers := network.tariffs_named.get(table)) is None:
        return {}
    return {"tariff": ids_or_blanks(network.tariffs.ids, numbers[rows])}


def lane_ends(network: Network, origin: Index, destination: Index) -> Columns:
    """With their types, if any id is in several tables."""
    ids = network.node_ids
    columns = {}
    for end, nodes in (("origin", origin), ("destination", destination)):
        columns[end] = texts(ids, nodes)
        if len(set(ids)) < len(ids):
            columns[f"{end}_type"] = texts(network.node_types, nodes)
    return columns


def statuses(status: Index) -> pl.Series:
    return texts(["" if s is Status.FREE else s.name.lower() for s in Status], status)


def site_names(network: Network) -> list[str]:
    """Of each supplier and site: its id, or `plant:ID` where that could mean something else."""
    ids = network.node_ids[: network.first_customer]
    uses = Counter((*ids, *SCOPES))
    return [
        id_ if uses[id_] == 1 else f"{kind}:{id_}" for id_, kind in zip(ids, network.node_types, strict=False)
    ]


def declared(network: Network) -> Declared:
    """As the tables had it, unless the network has none or its single sourcing has changed since."""
    sourcing = network.customer_rules.sourcing
    if network.declared and np.array_equal(network.declared.sourcing, sourcing):
        return network.declared
    words = {int(rule): word for word, rule in SOURCING_WORDS.items()} | {Sourcing.SPLIT: ""}
    return Declared(network.groups, tuple(words[rule] for rule in sourcing.tolist()), "")
