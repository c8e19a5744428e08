"""The workbook of results side by side."""

import io
from collections import defaultdict

from xlsxwriter import Workbook

from gsc_hpc.results.report.ownership import properties
from gsc_hpc.results.report.sheets import Book, SheetColumn
from gsc_hpc.results.report.study import unit_of
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side import wording
from gsc_hpc.results.side_by_side.findings import COLUMNS

_MONEY = ("objective", "lower_bound", "cost", "revenue", "difference", "difference_low", "difference_high")
_MEASURES = dict.fromkeys(_MONEY, "cost") | dict.fromkeys(("unserved", "weight"), "quantity")
_STYLES = {"gap": "gap", "share": "share", "share_moved": "share", "diagnosis": "prose"}


def side_by_side_workbook(document: Row) -> bytes:
    file = io.BytesIO()
    workbook = Workbook(file, {"in_memory": True, "nan_inf_to_errors": True, "use_zip64": True})
    book = Book(workbook)
    changes = [wording.design_change(document, row) for row in document["design_changes"]]
    sentences = [wording.headline(document), *changes, wording.in_all(document), *wording.caveats(document)]
    book.table("Summary", [SheetColumn("Findings", list(dict.fromkeys(filter(None, sentences))), "prose")])
    book.table("Warnings", [SheetColumn("Warning", document["warnings"], "prose")])
    book.table("Totals", _columns(document, "cases"))
    book.table("Sites", _site_matrix(document))
    book.table("Customers", _columns(document, "moves"))
    workbook.set_properties(properties([sheet.name for sheet in workbook.worksheets()]))
    workbook.close()
    return file.getvalue()


def _columns(document: Row, table: str) -> list[SheetColumn]:
    """Without those that are blank throughout."""
    titles = {f"varied_{place}": name for place, name in enumerate(document["varied"], 1)}
    titles["case"] = document["kind"].capitalize()
    columns = []
    for name in COLUMNS[table]:
        values = [row[name] for row in document[table]]
        if name == "case" or any(value is not None for value in values):
            title = titles.get(name) or name.replace("_", " ").capitalize().replace("Co2", "CO₂")
            unit = unit_of(document, _MEASURES.get(name, name))
            columns.append(SheetColumn(f"{title} ({unit})" if unit else title, values, _STYLES.get(name)))
    return columns


def _site_matrix(document: Row) -> list[SheetColumn]:
    """Every case that has a plan has a row of `sites` for each site, in one order."""
    states = defaultdict(list)
    for row in document["sites"]:
        states[row["case"]].append(row["state"])
    sites = list(dict.fromkeys((row["id"], row["type"]) for row in document["sites"]))
    return [
        SheetColumn("Site", [id_ for id_, _ in sites]),
        SheetColumn("Type", [kind for _, kind in sites]),
        SheetColumn("Differs", [len(set(own)) > 1 for own in zip(*states.values(), strict=True)]),
        *(SheetColumn(case, own) for case, own in states.items()),
    ]
