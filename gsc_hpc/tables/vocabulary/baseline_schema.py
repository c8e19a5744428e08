"""The table of last year's flows, and its short form."""

from dataclasses import replace
from math import nan

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.network import NODE_TYPES
from gsc_hpc.tables.vocabulary.column import Schema, key_column, text_column

CURRENT_SOURCE = replace(
    text_column(
        "current_source", "Id of the place that supplied it last year, unless baseline has its flows"
    ),
    blanks=("-",),
)

_BASELINE = (
    text_column("origin", "Id of the place that sent the goods", "from", "origin_id", required=True).or_else(
        "source", "from_id", "ship_from"
    ),
    text_column(
        "destination", "Id of the place that got them", "to", "destination_id", required=True
    ).or_else("dest", "to_id", "ship_to"),
    text_column("mode", "Transport mode; if blank, the cheapest", "transport_mode"),
    key_column(
        "product", "Id of the product; blank for all products together", "sku", "item", required=False
    ),
    Column(
        "quantity", Kind.NUMBER, "Units moved in one period; with no product, their weight", required=True
    ).or_else("weight", "tonnes", "tons", "volume", "qty"),
    Column("paid", Kind.NUMBER, "Freight paid for them", default=nan, money=True).or_else(
        "freight_paid", "amount_paid", "freight", "freight_cost", "cost"
    ),
    *(
        Column(
            f"{end}_type",
            Kind.CHOICE,
            f"Kind of place that the {end} is; needed if its id is ambiguous",
            choices=NODE_TYPES,
            synonyms=(f"{word}_type",),
        )
        for end, word in (("origin", "from"), ("destination", "to"))
    ),
)

BASELINE_SCHEMA = Schema("baseline", "flow of last year", _BASELINE, ("baselines",))
