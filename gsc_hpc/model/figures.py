"""The columns that give a rule one number in each row. One entry here is all that such a column needs.

It is then read, checked, hashed, written back, changed by `changes` and documented, and
`Network.figure` has it. A blank means no rule, so the default is 0 or inf.
The tables are suppliers, options (plants and dcs), customers, lanes, site_products and energy.
"""

from math import inf

from gsc_hpc.model.column import Column, Kind

_COLUMNS = {
    "suppliers": [
        Column(
            "min_throughput",
            Kind.NUMBER,
            "Least that must be bought if the supplier is used",
            is_quantity=True,
        ),
    ],
    "options": [
        Column("min_throughput", Kind.NUMBER, "Least that the site must handle if it runs", is_quantity=True),
        Column("storage", Kind.NUMBER, "Most weight that the site may keep in stock", default=inf),
    ],
    "customers": [
        Column(
            "max_km",
            Kind.NUMBER,
            "Longest lane by which the customer may be served",
            default=inf,
            may_change=False,
        ),
        Column(
            "unserved_cost",
            Kind.NUMBER,
            "Cost of each unit left unserved; if blank, all must be served",
            default=inf,
            money=True,
            blanks=("-",),
        ),
        Column(
            "uncollected_cost",
            Kind.NUMBER,
            "Cost of each unit of returns left with the customer; if blank, all must be collected",
            default=inf,
            money=True,
            blanks=("-",),
        ),
    ],
    "lanes": [
        Column("min_flow", Kind.NUMBER, "Least that the lane must carry if it is used", is_quantity=True),
    ],
    "site_products": [],
    "energy": [],
}

FIGURES = {f"{table}.{column.name}": column for table, columns in _COLUMNS.items() for column in columns}
QUANTITY_COLUMNS = tuple(dict.fromkeys(column.name for column in FIGURES.values() if column.is_quantity))


def figures_of(table: str) -> dict[str, Column]:
    """By name, as "lanes.min_flow". Those of plants and of dcs are the options'."""
    prefix = "options." if table in ("plants", "dcs") else f"{table}."
    return {name: column for name, column in FIGURES.items() if name.startswith(prefix)}
