"""results.xlsx: which sheets it has, and their columns."""

import io
import re

from xlsxwriter import Workbook

from gsc_hpc.model.freight_factors import citation
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.results.columns import OPTIONAL_TOTALS, TABLES, TOTALS, columns_of
from gsc_hpc.results.report import as_is
from gsc_hpc.results.report.basis import MoneyBasis, price_settings
from gsc_hpc.results.report.ownership import properties
from gsc_hpc.results.report.sheet_rows import SheetRows, sheet_rows
from gsc_hpc.results.report.sheets import Book, SheetColumn
from gsc_hpc.results.report.study import Row, Study, product_weights, settings_of, unit_of
from gsc_hpc.results.report.summary_sheet import write_summary
from gsc_hpc.results.report.wording import WORDS
from gsc_hpc.util.wording import capitalised

_TOTALS = ("cost", "co2", "water")
_WHEN = ("period", "scenario")
_FIRST_SHEETS = (
    *("timeline", "periods", "scenarios", "totals", "limits", "outage_effects", "outages", "shortages"),
    *("sites", "mean_flows", "flows", "made", "runs", "machines", "stock", "uncollected", "materials"),
    *("production", "customers", "orders", "unserved"),
    *("service", "service_limits", "products"),
)
_LAST_SHEETS = ("binding", "breakdown", "history", "diagnosis")
_SHEETS = (
    *dict.fromkeys([*_FIRST_SHEETS, *(table for table in TABLES if table not in (*_LAST_SHEETS, "places"))]),
    *_LAST_SHEETS,
)
_OWN_COLUMNS = {  # where not those of the result's table. The period and scenario come first, unless listed.
    "timeline": ("id", "name", "type", "change", "option_before", "option", "capacity"),
    "periods": (*(name for name in columns_of("periods") if name != "discount"), "discount"),
    "limits": (
        *("name", "metric", "period", "scenario", "min", "max", "closest"),
        *("closest_period", "closest_scenario", "binds", "probability"),
    ),
    "outage_effects": (
        *("outage", "effect", "margin", "method", "probability", "scenarios", "share_lost"),
        *("value_difference", "demand_difference", "unserved", "tail_share", "worst_scenario"),
    ),
    "shortages": ("customer", "product", "quantity", "probability", "most", "worst_scenario"),
    "sites": (
        *("id", "name", "type", "change", "open", "option_today", "option", "throughput", "capacity"),
        *("option_before", "peak_throughput"),
    ),
    "mean_flows": (*columns_of("flows", 1)[:-1], "product", "quantity", "probability"),
    "service": ("km", "share"),
    "service_limits": ("group", "metric", "km", "bound", "value"),
}
_OPTIONAL = {  # shown only where some row has them, as are the period, scenario and product
    "limits": ("min", "closest_period", "closest_scenario", "probability"),
    "sites": ("peak_throughput",),
    "mean_flows": ("probability",),
    "flows": ("weight", "km", "trips", "fill"),
    "customers": ("unserved",),
    "service_limits": ("group",),
    "binding": ("probability",),
}
_NOT_ON_A_FRONT = (
    "production",
    "passed",
    "throughputs",
    "customers",
    "orders",
    "service",
    "service_limits",
    "products",
    *_LAST_SHEETS,
)
_MEASURES = (
    TOTALS
    | OPTIONAL_TOTALS
    | dict.fromkeys(SCOPE_METRICS, "co2")
    | dict.fromkeys(("quantity", "throughput", "capacity", "demand", "weight", "unserved"), "quantity")
    | dict.fromkeys(("lower_bound", "shadow_price"), "cost")
    | dict.fromkeys(("marginal_cost_co2", "marginal_cost_water"), "cost")
    | dict.fromkeys(("expected_cost", "effect", "margin", "value_difference"), "cost")
    | dict.fromkeys(("peak_throughput", "capacity_left", "most", "waiting"), "quantity")
)
_OWN_TITLES = {
    "runs": {"quantity": "Runs"},
    "machines": {"capacity": "Capacity (hours)"},
}
_USED = {"sites": "throughput", "machines": "hours"}  # of the capacity
_BASES = (  # of the columns of money
    dict.fromkeys(("cost", "cost_today", "expected_cost", "revenue", "trading"), "cost")
    | dict.fromkeys(("objective", "lower_bound", "shadow_price"), "objective")
    | dict.fromkeys(("effect", "margin", "value_difference"), "value")
)
_OWN_BASES = {  # where a table means something else by a name
    "periods": {"objective": "period"},
    "totals": {"objective": "period"},
    "scenarios": {"value": "value"},
    **{table: {"margin": "cost"} for table in ("customers", "orders")},
    "front": dict.fromkeys(("cost", "marginal_cost_co2", "marginal_cost_water"), "objective"),
}
_STYLES = {"gap": "gap", "message": "prose", "fill": "share", "share": "share", "probability": "gap"}
_STYLES |= dict.fromkeys(("tail_share", "unserved_share", "share_lost", "demand_difference"), "share")


def results_workbook(study: Study) -> bytes:
    file = io.BytesIO()
    workbook = Workbook(file, {"in_memory": True, "nan_inf_to_errors": True, "use_zip64": True})
    book = Book(workbook)
    tables = [sheet_rows(plan, len(study.plans)) for plan in study.plans]
    shown = [table for table in _SHEETS if not (study.front and table in _NOT_ON_A_FRONT)]
    write_summary(book, study, _left_out(tables, shown, bool(study.front)))
    basis = MoneyBasis.of_plan(study.plans[0])
    book.table("Warnings", [SheetColumn("Warning", study.warnings, "prose")])
    if study.front:
        _write_front(book, study.front, basis)
    document = study.plans[0] | {"network": study.subject["network"]}
    for table in shown:
        parts = [own.rows.get(table, []) for own in tables]
        if not any(parts):
            continue
        columns = _columns(document, table, [row for rows in parts for row in rows], basis)
        if study.front:
            points = [number for number, rows in enumerate(parts, 1) for _ in rows]
            columns.insert(0, SheetColumn("Point", points))
        book.table(_sheet_name(table), columns)
    as_is.write_sheets(book, document)
    about = study.subject
    network = about["network"] | price_settings(study)
    for named in network.pop("freight_factors", None) or ():
        network[f"freight_factor of {named['mode']}"] = citation(**named)
    settings = settings_of({"network": network, "seconds": about["seconds"]} | about["run"])
    keys, values = [key for key, _ in settings], [value for _, value in settings]
    book.table("Run", [SheetColumn("Setting", keys), SheetColumn("Value", values, "left")])
    workbook.set_properties(properties([sheet.name for sheet in workbook.worksheets()]))
    workbook.close()
    return file.getvalue()


def _sheet_name(table: str) -> str:
    """Excel reserves History."""
    return "Convergence" if table == "history" else table.replace("_", " ").capitalize()


def _left_out(tables: list[SheetRows], shown: list[str], is_front: bool) -> list[str]:
    """Of a front, it is said of the first point that each sheet cuts."""
    notes: dict[str, str] = {}
    for point, own in enumerate(tables, 1):
        for table, note in own.left_out.items():
            if table in shown:
                whose = f"is cut, and for point {point} has" if is_front else "has"
                notes.setdefault(table, f"The sheet {_sheet_name(table)} {whose} {note}.")
    return list(notes.values())


def _column_names(document: Row, table: str, rows: list[Row]) -> tuple[str, ...]:
    names = _OWN_COLUMNS.get(table) or tuple(x for x in columns_of(table) if x not in _WHEN)
    extras = TABLES[table].extras if table in TABLES else ()
    names += tuple(name for name in extras if any(name in row for row in rows))
    if table == "breakdown" and "cost_today" in rows[0]:
        names += tuple(f"{name}_today" for name in names[2:])
    if "period" not in names:
        names = (*_WHEN, *names)
    optional = (*_WHEN, "product", *_OPTIONAL.get(table, ()))
    absent = {name for name in optional if name in names and all(row.get(name) is None for row in rows)}
    if "peak_throughput" in absent:  # the sites have no history beyond today
        absent.add("option_before")
    if not product_weights(document):
        absent |= {"product", "weight"}
    return tuple(name for name in names if name not in absent)


def _columns(document: Row, table: str, rows: list[Row], basis: MoneyBasis) -> list[SheetColumn]:
    names = _column_names(document, table, rows)
    columns = [_column(document, name, rows) for name in names]
    if table == "scenarios":  # elsewhere a value is that of a limit
        columns[names.index("value")] = SheetColumn(
            _title(document, "value", "cost"), [row["value"] for row in rows]
        )
    columns = _with_bases(table, names, columns, basis)
    if "product" in names:  # its quantities are in each product's own units, not in those of weight
        for name in {"quantity", "unserved", "most", "waiting"} & set(names):
            place = names.index(name)
            columns[place] = columns[place]._replace(title=f"{name.capitalize()} (units)")
    titles = _OWN_TITLES.get(table, {})
    if table == "outages" and any(row["type"] in ("machine", "recipe") for row in rows):  # in hours or runs
        titles = {"capacity": "Capacity", "capacity_left": "Capacity left"}
    for name, title in titles.items():
        columns[names.index(name)] = columns[names.index(name)]._replace(title=title)
    if table in _USED:
        used = [(row[_USED[table]] or 0) / row["capacity"] if row["capacity"] else None for row in rows]
        columns.append(SheetColumn("Utilisation", used, "share"))
    return columns


def _with_bases(
    table: str, names: tuple[str, ...], columns: list[SheetColumn], basis: MoneyBasis
) -> list[SheetColumn]:
    """The basis goes in a note, since users' formulas and scripts find a column by its title."""
    kinds = _BASES | _OWN_BASES.get(table, {})
    return [
        column._replace(note=capitalised(basis.label(kinds[name]))) if name in kinds else column
        for name, column in zip(names, columns, strict=True)
    ]


def _column(document: Row, name: str, rows: list[Row]) -> SheetColumn:
    return SheetColumn(_title(document, name), [row.get(name) for row in rows], _STYLES.get(name))


def _title(document: Row, name: str, measure: str | None = None) -> str:
    stem = re.sub("_(today|low|high)$", "", name)
    measure = measure or _MEASURES.get(stem)
    unit = unit_of(document, measure) if measure else ""
    if unit and name.startswith("marginal_cost_"):
        unit += f" per {unit_of(document, stem.removeprefix('marginal_cost_')) or 'unit'}"
    words = (
        name.replace("_scope", "_scope_")
        .replace("_", " ")
        .capitalize()
        .replace("Co2", "co2")
        .replace("co2", WORDS["co2"])
    )
    return f"{words} ({unit})" if unit else words


def _write_front(book: Book, front: Row, basis: MoneyBasis) -> None:
    marginals = (f"marginal_cost_{name}" for name in front["against"])
    names = ("point", *_TOTALS, *marginals, "knee", "sites_open", "status", "gap", "lower_bound")
    names += ("expected_cost",) if front.get("cost_axis") else ()
    names += ("unserved_share",) * any(point["unserved_share"] for point in front["points"])
    if any(point["status"] != "optimal" for point in front["points"]):
        names += tuple(f"marginal_cost_{name}_{end}" for name in front["against"] for end in ("low", "high"))
    columns = [_column(front, name, front["points"]) for name in names]
    sheet = book.table("Front", _with_bases("front", names, columns, basis))
    assert sheet
    last, is_curve = len(front["points"]), len(front["against"]) == 1
    for place, name in enumerate(front["against"]):
        across, up = names.index(name), names.index("cost")
        chart = book.workbook.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        series = {"categories": ["Front", 1, across, last, across], "values": ["Front", 1, up, last, up]}
        colour = {"color": "#0072B2"}
        marker = {"type": "circle", "size": 7, "fill": colour, "border": colour}
        chart.add_series(series | {"marker": marker, "line": colour if is_curve else {"none": True}})
        chart.set_title({"name": f"Cost against {WORDS[name]}"})
        # The axes point at the headers, since XlsxWriter takes some titles for formulas.
        chart.set_x_axis({"name": ["Front", 0, across], "num_format": "#,##0"})
        chart.set_y_axis({"name": ["Front", 0, up], "num_format": "#,##0"})
        chart.set_legend({"none": True})
        chart.set_size({"width": 760, "height": 400})
        sheet.insert_chart(last + 2 + 21 * place, 0, chart)
