"""The tables, their columns and the settings. Reading, checking and the manual all follow this."""

from dataclasses import replace
from math import inf, nan

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.figures import figures_of
from gsc_hpc.model.network import METRICS, NODE_TYPES
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.tables.vocabulary.baseline_schema import BASELINE_SCHEMA, CURRENT_SOURCE
from gsc_hpc.tables.vocabulary.column import (
    METRIC_WORDS,
    Schema,
    capacity_column,
    charge_columns,
    id_column,
    id_names,
    key_column,
    number_column,
    price_column,
    tariff_column,
    text_column,
)
from gsc_hpc.tables.vocabulary.horizon_schema import BLOCK_SCHEMAS, BLOCK_SETTINGS, block_columns
from gsc_hpc.tables.vocabulary.operation_schema import OPERATION_SCHEMAS
from gsc_hpc.tables.vocabulary.product_schema import PRODUCT_SCHEMAS
from gsc_hpc.tables.vocabulary.scope_schema import with_scope_columns
from gsc_hpc.tables.vocabulary.what_if_schema import WHAT_IF_SCHEMA

_STATUS = Column("status", Kind.CHOICE, "Forces the site to be open or closed", choices=("open", "closed"))
_GROUP = text_column("group", "Name by which a limit can cover several suppliers and sites")
_SINGLE_SOURCE = Column(
    "single_source",
    Kind.CHOICE,
    "Whether all its goods, or each product, must come from one place; if blank, as in settings",
    choices=("yes", "product", "no"),
    synonyms=("single_sourcing", "single_sourced"),
    blanks=("-",),
)

_PLACE = (
    text_column("name", "Name shown in reports"),
    Column("lat", Kind.NUMBER, "Latitude in degrees", default=nan, low=-90, high=90, synonyms=("latitude",)),
    Column(
        "lon",
        Kind.NUMBER,
        "Longitude in degrees",
        default=nan,
        low=-180,
        high=180,
        synonyms=("longitude", "long", "lng"),
    ),
    *(
        Column(axis, Kind.NUMBER, f"Km {way} on a flat map, instead of lat and lon", default=nan, low=-1e30)
        for axis, way in (("x", "east"), ("y", "north"))
    ),
)

_SITE = (
    id_column(
        "Id of the site; rows with the same id are its options", "site", "plant", "dc", "warehouse"
    ).or_else(
        *id_names("factory", "facility", "depot"), "distribution_center", "distribution_centre", "location"
    ),
    text_column("option", "Name of this way to run the site; needed if the site has several rows"),
    capacity_column("Most that the site can handle in a period"),
    Column(
        "existing",
        Kind.FLAG,
        "Whether the site runs with this option today",
        stand_ins=("is_existing", "exists"),
    ),
    _STATUS,
    *charge_columns("open", "of opening the site, or of changing it to this option; charged once"),
    *charge_columns("fixed", "of running the site with this option, in each period"),
    *charge_columns("close", "of closing the site while it has this option; charged once"),
    *charge_columns("unit", "of each unit that the site handles"),
    number_column("social_cost", "Social cost of running the site; added to fixed_cost"),
    Column(
        "risk_rate",
        Kind.NUMBER,
        "Incidents in a period; risk_rate × risk_loss is added to fixed_cost",
        share=True,
    ),
    number_column("risk_loss", "Cost of one incident"),
    *_PLACE,
    *figures_of("options").values(),
    _GROUP,
    tariff_column("what the site handles with this option"),
)

_CUSTOMERS = (
    id_column("Id of the customer", "customer").or_else(*id_names("client", "store"), "market", "location"),
    Column(
        "demand",
        Kind.NUMBER,
        "Quantity to deliver; not needed if there is a demand table",
        required=True,
        synonyms=("quantity",),
    ).or_else("volume", "qty", "annual_demand", "order_quantity"),
    *_PLACE,
    _SINGLE_SOURCE,
    *figures_of("customers").values(),
    price_column("What each unit of weight delivered earns, unless its order has a price"),
    CURRENT_SOURCE,
    text_column("group", "Name by which a limit on service or returns can cover several customers"),
)

_SUPPLIERS = (
    id_column("Id of the supplier", "supplier").or_else(*id_names("vendor")),
    capacity_column("Most that the supplier can deliver in a period"),
    *charge_columns("unit", "of each unit supplied"),
    *_PLACE,
    *charge_columns("fixed", "of using the supplier at all, in each period"),
    *figures_of("suppliers").values(),
    replace(
        _STATUS, meaning="Forces the supplier to be used or left out", blanks=("active", "approved", "-")
    ),
    _GROUP,
    tariff_column("what is bought"),
)

_ENERGY = (
    text_column("plant", "Id of the plant", "plant_id", required=True).or_else("factory", "site"),
    text_column("energy", "Name of the energy source", "source", "energy_source", required=True),
    capacity_column("Most that the plant can make with this source"),
    *charge_columns("unit", "of each unit made with this source, added to the plant's own"),
    *figures_of("energy").values(),
)

_LANES = (
    text_column(
        "origin", "Id of the place where the lane starts", "from", "source", "origin_id", required=True
    ).or_else("from_id", "ship_from"),
    text_column(
        "destination", "Id of the place where the lane ends", "to", "dest", "destination_id", required=True
    ).or_else("to_id", "ship_to"),
    text_column(
        "mode", "Transport mode; if it is listed in modes, its rates are added", "transport_mode"
    ).or_else("mode_of_transport"),
    number_column(
        "km", "Length of the lane; if blank, it is measured from the coordinates", "distance_km", default=nan
    ).or_else("kilometres", "kilometers"),
    capacity_column("Most that the lane can carry in a period"),
    *charge_columns("unit", "of each unit carried, added to the mode's"),
    Column(
        "origin_type",
        Kind.CHOICE,
        "Kind of place that the origin is; needed if its id is ambiguous",
        choices=NODE_TYPES,
        synonyms=("from_type",),
    ),
    Column(
        "destination_type",
        Kind.CHOICE,
        "Kind of place that the destination is; needed if its id is ambiguous",
        choices=NODE_TYPES,
        synonyms=("to_type",),
    ),
    key_column(
        "product", "Id of the product that this row is for; blank for all products", "sku", required=False
    ),
    *figures_of("lanes").values(),
    number_column("load", "Most that one trip carries; if blank, the mode's load", default=inf),
    *charge_columns("trip", "of each trip, added to the mode's"),
    tariff_column("the weight carried; if blank, the mode's"),
)

_MODES = (
    id_column("Id of the mode", "mode").or_else("transport_mode"),
    *charge_columns("unit", "of each unit carried, whatever the distance"),
    *(
        number_column(f"{metric}_per_km", f"{METRIC_WORDS[metric]} of carrying one unit one km")
        for metric in METRICS
    ),
    text_column("freight_factor", "Name of a standard factor, such as rail, in place of co2_per_km"),
    number_column(
        "circuity", "Km travelled for each km in a straight line, such as 1.2 for roads", default=1.0
    ),
    number_column("min_km", "Shortest lane that is built from coordinates", default=-inf),
    number_column("max_km", "Longest lane that is built from coordinates", default=inf),
    Column(
        "origin_type",
        Kind.CHOICE,
        "Builds the mode's lanes only from this kind of place",
        choices=NODE_TYPES,
        synonyms=("from_type",),
    ),
    Column(
        "destination_type",
        Kind.CHOICE,
        "Builds the mode's lanes only to this kind of place",
        choices=NODE_TYPES[1:],
        synonyms=("to_type",),
    ),
    number_column("load", "Most that one trip carries", default=inf),
    *charge_columns("trip", "of each trip, whatever the distance"),
    *(
        number_column(f"trip_{metric}_per_km", f"{METRIC_WORDS[metric]} of each km of a trip")
        for metric in METRICS
    ),
    tariff_column("the weight that each of its lanes carries"),
)

_LIMITS = (
    text_column(
        "scope",
        "What it covers: total, suppliers, plants, dcs, transport, customers, a group or one place",
        required=True,
    ),
    Column(
        "metric",
        Kind.CHOICE,
        "Figure that is limited",
        required=True,
        choices=(
            *METRICS,
            *SCOPE_METRICS,
            "sites",
            "throughput",
            "service",
            "mean_km",
            "investment",
            "collected",
        ),
    ),
    Column(
        "max",
        Kind.NUMBER,
        "Highest value allowed; a percentage is a share of last year's figure",
        default=inf,
        share=True,
        money=True,
        synonyms=("maximum",),
    ).or_else("upper_bound"),
    Column(
        "min",
        Kind.NUMBER,
        "Lowest value allowed; only for sites, throughput, service and collected",
        default=-inf,
        share=True,
        synonyms=("minimum",),
    ).or_else("lower_bound"),
    number_column("km", "For a service level, the distance within which a delivery counts", default=inf),
    *block_columns(", or all for their sum", ", or expected for their mean"),
    number_column(
        "excess_cost", "Cost of each unit above max or below min; if blank, the limit is firm", default=inf
    ),
    number_column("surplus_value", "What each unit below max earns"),
)

_CRITERIA = (
    text_column(
        "id",
        "Id of the criterion; one with no others under it is an indicator",
        "criterion",
        "indicator",
        required=True,
    ),
    text_column("parent", "Id of the criterion above it; blank at the top", "parent_id"),
    Column(
        "better",
        Kind.CHOICE,
        "For an indicator, whether more or less of it is better",
        choices=("more", "less"),
    ),
)

_JUDGMENTS = (
    text_column("criterion", "Id of a criterion", required=True),
    text_column("versus", "Id of another criterion with the same parent", "vs", required=True),
    Column(
        "importance",
        Kind.RATIO,
        "How many times as much the first matters as the second, from 1/9 to 9",
        required=True,
    ),
)

_INDICATORS = (
    id_column("Id of the supplier, plant or DC", "partner", "site"),
    Column(
        "type",
        Kind.CHOICE,
        "Kind of place that it is; needed if its id is ambiguous",
        choices=NODE_TYPES[:-1],
        synonyms=("partner_type", "tier"),
    ),
    text_column("name", "For your own reference; not used"),
)

_SETTINGS = (
    text_column("key", "Name of the setting", "setting", required=True).or_else("parameter", "name"),
    Column("value", Kind.TEXT, "Value of the setting", required=True, money=True),
)

SCHEMAS = {
    schema.name: with_scope_columns(schema)
    for schema in (
        Schema(
            "customers",
            "customer",
            _CUSTOMERS,
            ("customer",),
            stand_ins=("clients", "client", "stores", "markets"),
        ),
        Schema("suppliers", "supplier", _SUPPLIERS, ("supplier",), stand_ins=("vendors", "vendor")),
        Schema("plants", "option of a site", _SITE, ("plant", "factories"), stand_ins=("factory",)),
        Schema(
            "dcs",
            "option of a site",
            _SITE,
            ("dc", "warehouses", "depots", "distribution_centres"),
            stand_ins=(
                "warehouse",
                "depot",
                "distribution_centers",
                "distribution_center",
                "distribution_centre",
            ),
        ),
        Schema("energy", "energy source of a plant", _ENERGY, ("energies",), stand_ins=("energy_sources",)),
        Schema(
            "lanes",
            "lane and mode",
            _LANES,
            ("lane",),
            ("origin", "destination", "unit_cost"),
            stand_ins=("routes", "route", "arcs", "transport_lanes"),
        ),
        Schema("modes", "transport mode", _MODES, ("mode", "transport_modes")),
        Schema("limits", "limit", _LIMITS, ("limit",), stand_ins=("constraints",)),
        *PRODUCT_SCHEMAS,
        *OPERATION_SCHEMAS,
        *BLOCK_SCHEMAS,
        WHAT_IF_SCHEMA,
        BASELINE_SCHEMA,
        Schema("criteria", "criterion", _CRITERIA, ("criterion",)),
        Schema(
            "judgments",
            "pair of criteria compared",
            _JUDGMENTS,
            ("judgment", "judgements"),
            ("criterion", "versus", "importance"),
        ),
        Schema(
            "indicators",
            "supplier, plant or DC",
            _INDICATORS,
            ("indicator",),
            further_columns="Each indicator in `criteria` has a further column of numbers, headed by its id.",
        ),
        Schema("settings", "setting", _SETTINGS, ("setting",), stand_ins=("parameters",)),
    )
}

SETTINGS = (
    number_column("co2_price", "Price that the objective puts on one unit of CO2", "carbon_price").or_else(
        "co2_tax"
    ),
    number_column("water_price", "Price that the objective puts on one unit of water"),
    replace(_SINGLE_SOURCE, meaning="Single sourcing for the customers that leave their own column blank"),
    *BLOCK_SETTINGS,
    Column(
        "lambda",
        Kind.NUMBER,
        "How much your judgments (AHP) count in a ranking, against the data (DEA)",
        default=0.5,
        high=1,
        share=True,
    ),
    text_column("cost_unit", "Label for costs in reports", "currency"),
    text_column("co2_unit", "Label for CO2 in reports"),
    text_column("water_unit", "Label for water in reports"),
    text_column("quantity_unit", "Label for quantities in reports", "demand_unit"),
    text_column("encoding", "Code page of the CSV files that are not Unicode, such as cp1251", "code_page"),
)

TIER_TABLES = ("suppliers", "plants", "dcs", "customers")  # in the order of NODE_TYPES
SCOPES = ("total", "suppliers", "plants", "dcs", "transport", "customers")
