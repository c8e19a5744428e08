"""results.xlsx: which sheets it has, and their columns."""

import io
import re

from xlsxwriter import Workbook

from gsc_hpc.results.report.basis import Basis, price_settings
from gsc_hpc.results.report.block_sheets import (
    BLOCK_COLUMNS,
    FIRST_TABLES,
    BlockSheets,
    block_columns,
    block_tables,
)
from gsc_hpc.results.report.ownership import properties
from gsc_hpc.results.report.sheets import Book, SheetColumn
from gsc_hpc.results.report.study import Row, Study, product_weights, rows_of, settings_of, unit_of
from gsc_hpc.results.report.summary_sheet import write_summary
from gsc_hpc.results.report.wording import WORDS
from gsc_hpc.util.wording import capitalised

_TOTALS = ("cost", "co2", "water")
_TABLES = {
    "sites": ("id", "name", "type", "change", "open", "option_today", "option", "throughput", "capacity"),
    "flows": ("origin", "origin_type", "destination", "destination_type", "mode", "quantity"),
    "made": ("site", "product", "quantity"),
    "production": ("plant", "energy", "quantity"),
    "customers": ("id", "name", "demand", *_TOTALS, "objective"),
    "orders": ("customer", "product", "quantity", "unserved", *_TOTALS, "objective"),
    "unserved": ("customer", "product", "quantity"),
    "service": ("km", "share"),
    "service_limits": ("metric", "km", "bound", "value"),
    "products": ("id", "name", "weight"),
    "binding": ("kind", "name", "metric", "bound", "shadow_price"),
    "breakdown": ("by", "name", "quantity", *_TOTALS),
    "history": ("seconds", "generation", "objective", "lower_bound"),
    "diagnosis": ("kind", "message"),
}
# Of a network with terms, where any row has them.
_FURTHER = {"flows": ("product", "weight", "km", "trips", "fill"), "customers": ("unserved",)}
_OF_EACH_POINT = ("sites", "flows", "made", "unserved")
_MEASURES = (
    {name: name for name in _TOTALS}
    | dict.fromkeys(("quantity", "throughput", "capacity", "demand", "weight", "unserved"), "quantity")
    | dict.fromkeys(("objective", "lower_bound", "shadow_price"), "cost")
    | dict.fromkeys(("marginal_cost_co2", "marginal_cost_water"), "cost")
    | dict.fromkeys(("expected_cost", "effect", "margin", "value_difference"), "cost")
    | dict.fromkeys(("peak_throughput", "capacity_left", "most"), "quantity")
)
_BASES = (  # of the columns of money
    dict.fromkeys(("cost", "cost_today", "expected_cost"), "cost")
    | dict.fromkeys(("objective", "lower_bound", "shadow_price"), "objective")
    | dict.fromkeys(("effect", "margin", "value_difference"), "value")
)
_OWN_BASES = {  # where a table means something else by a name
    "periods": {"objective": "period"},
    "totals": {"objective": "period"},
    "scenarios": {"value": "value"},
    "front": dict.fromkeys(("cost", "marginal_cost_co2", "marginal_cost_water"), "objective"),
}
_STYLES = {"gap": "gap", "message": "prose", "fill": "share", "share": "share", "probability": "gap"}
_STYLES |= dict.fromkeys(("tail_share", "unserved_share", "share_lost", "demand_difference"), "share")
_ORDER = ("opened", "closed", "converted", "kept", None, "unused")


def results_workbook(study: Study) -> bytes:
    file = io.BytesIO()
    workbook = Workbook(file, {"in_memory": True, "nan_inf_to_errors": True, "use_zip64": True})
    book = Book(workbook)
    tables = [block_tables(plan["blocks"], len(study.plans)) for plan in study.plans if "blocks" in plan]
    write_summary(book, study, _left_out(tables, bool(study.front)))
    basis = Basis.of_plan(study.plans[0])
    if tables:
        study = study._replace(plans=[plan | own.rows for plan, own in zip(study.plans, tables, strict=True)])
    first = FIRST_TABLES if tables else ()
    book.table("Warnings", [SheetColumn("Warning", study.warnings, "prose")])
    if study.front:
        _write_front(book, study.front, basis)
        for table in dict.fromkeys(first + _OF_EACH_POINT):
            book.table(_sheet_name(table), _long_form(study, table, basis))
    else:
        for table in dict.fromkeys((*first, *_TABLES)):
            rows = _rows(study.plans[0], table)
            book.table(_sheet_name(table), _columns(study.plans[0], table, rows, basis))
    about = study.subject
    network = about["network"] | price_settings(study)
    settings = settings_of({"network": network, "seconds": about["seconds"]} | about["run"])
    keys, values = [key for key, _ in settings], [value for _, value in settings]
    book.table("Run", [SheetColumn("Setting", keys), SheetColumn("Value", values, "left")])
    workbook.set_properties(properties([sheet.name for sheet in workbook.worksheets()]))
    workbook.close()
    return file.getvalue()


def _sheet_name(table: str) -> str:
    return (
        "Convergence" if table == "history" else table.replace("_", " ").capitalize()
    )  # Excel reserves History


def _left_out(tables: list[BlockSheets], is_front: bool) -> list[str]:
    """Of a front, it is said of the first point that each sheet cuts."""
    notes: dict[str, str] = {}
    for point, own in enumerate(tables, 1):
        for table, note in own.left_out.items():
            if not is_front or table in (*FIRST_TABLES, *_OF_EACH_POINT):
                whose = f"is cut, and for point {point} has" if is_front else "has"
                notes.setdefault(table, f"The sheet {_sheet_name(table)} {whose} {note}.")
    return list(notes.values())


def _rows(plan: Row, table: str) -> list[Row]:
    if table == "sites" and "blocks" not in plan:
        return sorted(plan["sites"], key=lambda site: _ORDER.index(site["change"]))
    if table == "breakdown" and plan["today"] and plan["today"].get("breakdown"):
        return _beside_today(plan)
    if table.startswith("service"):
        return rows_of(plan.get("service") or {}, "by_distance" if table == "service" else "limits")
    return [] if table in ("products", "orders") and not product_weights(plan) else rows_of(plan, table)


def _beside_today(plan: Row) -> list[Row]:
    figures = ("quantity", *_TOTALS)
    nothing = dict.fromkeys([*figures, *(f"{name}_today" for name in figures)], 0.0)
    rows = {(row["by"], row["name"]): nothing | row for row in plan["breakdown"]}
    for row in plan["today"]["breakdown"]:
        merged = rows.setdefault((row["by"], row["name"]), row | nothing)
        merged |= {f"{name}_today": row[name] for name in figures}
    groups = list(dict.fromkeys(by for by, _ in rows))
    return sorted(rows.values(), key=lambda row: groups.index(row["by"]))


def _columns(document: Row, table: str, rows: list[Row], basis: Basis) -> list[SheetColumn]:
    names = _TABLES.get(table) or BLOCK_COLUMNS[table]
    if table == "breakdown" and rows and "cost_today" in rows[0]:
        names += tuple(f"{name}_today" for name in names[2:])
    names += tuple(name for name in _FURTHER.get(table, ()) if any(row.get(name) is not None for row in rows))
    if not product_weights(document):
        names = tuple(name for name in names if name not in ("product", "weight"))
    if "blocks" in document:
        names = block_columns(table, names, rows)
    columns = [_column(document, name, rows) for name in names]
    if table == "scenarios":  # elsewhere a value is that of a limit
        columns[names.index("value")] = SheetColumn(
            _title(document, "value", "cost"), [row["value"] for row in rows]
        )
    columns = _with_bases(table, names, columns, basis)
    if "product" in names:  # its quantities are in each product's own units, not in those of weight
        for name in {"quantity", "unserved", "most"} & set(names):
            place = names.index(name)
            columns[place] = columns[place]._replace(title=f"{name.capitalize()} (units)")
    if table == "sites":
        used = [(row["throughput"] or 0) / row["capacity"] if row["capacity"] else None for row in rows]
        columns.append(SheetColumn("Utilisation", used, "share"))
    return columns


def _with_bases(
    table: str, names: tuple[str, ...], columns: list[SheetColumn], basis: Basis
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
    words = name.replace("_", " ").capitalize().replace("Co2", "co2").replace("co2", WORDS["co2"])
    return f"{words} ({unit})" if unit else words


def _long_form(study: Study, table: str, basis: Basis) -> list[SheetColumn]:
    parts = [_rows(plan, table) for plan in study.plans]
    points = [number for number, rows in enumerate(parts, 1) for _ in rows]
    return [
        SheetColumn("Point", points),
        *_columns(
            study.plans[0] | {"network": study.subject["network"]},
            table,
            [row for rows in parts for row in rows],
            basis,
        ),
    ]


def _write_front(book: Book, front: Row, basis: Basis) -> None:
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
