"""Plans as the page's scripts want them: places by number, and long tables by column."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from gsc_hpc.results.columns import TABLES, figures_of
from gsc_hpc.results.report.study import Row, is_priced, product_weights

MOST_HISTORY = 2000
_AS_THEY_ARE = (
    *("status", "objective", "cost", "co2", "water", "lower_bound", "gap", "seconds"),
    *("today", "production", "binding", "breakdown", "diagnosis", "service"),
)
_BY_PLACE = {
    "made": ("plant", "site"),
    "unserved": ("customer", "customer"),
    "orders": ("customer", "customer"),
    "uncollected": ("customer", "customer"),
}
OPERATIONS = ("runs", "stock", "machines", "throughputs", "materials")  # short, so their keys stay text


def flow_figures(rows: list[Row]) -> list[str]:
    return ["quantity", "trips", "fill", "km"] if any(row.get("trips") for row in rows) else ["quantity"]


def _extras(table: str, rows: list[Row]) -> list[str]:
    return [name for name in TABLES[table].extras if rows and name in rows[0]]


class Packer:
    """Numbers the places, products, modes and columns, so that what a front's points share is stored once."""

    def __init__(self, first: Row) -> None:
        self.places = list(first["places"])
        self.products = list(first["products"]) if product_weights(first) else []
        self.modes: dict[str | None, int] = {}
        self.columns: dict[bytes, int] = {}
        self._numbers = {(place["type"], place["id"]): number for number, place in enumerate(self.places)}
        self._product_numbers = {product["id"]: number for number, product in enumerate(self.products)}

    def plan(self, plan: Row) -> Row:
        customers = plan["customers"]
        history = plan["history"]
        served = self.indexes([self.place("customer", row["id"]) for row in customers])
        return (
            {name: plan[name] for name in _AS_THEY_ARE}
            | {
                "priced": is_priced(plan),
                "is_simple": plan["format_version"] == 1,  # its lanes all lead down the tiers
                "sites": [site | {"place": self.place(site["type"], site["id"])} for site in plan["sites"]],
                "flows": self.keys("flows", plan["flows"])
                | self.figures(plan["flows"], flow_figures(plan["flows"])),
                "customers": {"place": served}
                | self.figures(
                    customers, ["demand", "cost", "co2", "water", *_extras("customers", customers)]
                ),
                "history": history[: -1 : len(history) // MOST_HISTORY + 1] + history[-1:],
                **{
                    table: self.keys(table, plan[table])
                    | self.figures(
                        plan[table],
                        [x for x in figures_of(table) if x != "objective"] + _extras(table, plan[table]),
                    )
                    for table in _BY_PLACE
                },
            }
            | {table: plan[table] for table in OPERATIONS if plan[table]}
        )

    def keys(self, table: str, rows: list[Row]) -> Row:
        """The lane or the place of each row, and its product if the network names any."""
        if table == "flows":
            columns = {
                end: [self.place(row[kind], row[end]) for row in rows]
                for end, kind in (("origin", "origin_type"), ("destination", "destination_type"))
            }
            columns["mode"] = [self.modes.setdefault(row["mode"], len(self.modes)) for row in rows]
        else:
            kind, field = _BY_PLACE[table]
            columns = {"place": [self.place(kind, row[field]) for row in rows]}
        if self.products:
            columns["product"] = [
                self._product_numbers.get(row.get("product"), len(self.products)) for row in rows
            ]
        return {name: self.indexes(numbers) for name, numbers in columns.items()}

    def place(self, kind: str, key: str) -> int:
        """A file with no `places` has those that its sites and flows name."""
        number = self._numbers.get((kind, key))
        if number is None:
            number = self._numbers[kind, key] = len(self.places)
            self.places.append({"type": kind, "id": key})
        return number

    def indexes(self, values: Sequence[int]) -> Row:
        return {"indexes": self._column("I", values)}

    def figures(self, rows: list[Row], names: list[str]) -> Row:
        """NaN stands for null."""
        columns = {name: [math.nan if row.get(name) is None else row[name] for row in rows] for name in names}
        return {name: {"figures": self._column("d", values)} for name, values in columns.items()}

    def compact(self, values: np.ndarray) -> Row:
        """In half the bytes, where that changes no digit that the page shows."""
        if values.dtype.kind == "f":
            kind, code = ("figures", "<f8") if (np.abs(values) > 1e5).any() else ("singles", "<f4")
        else:
            kind, code = ("indexes", "<u4") if (values > 0xFFFF).any() else ("shorts", "<u2")
        return {kind: self.columns.setdefault(values.astype(code).tobytes(), len(self.columns))}

    def _column(self, code: str, values: Sequence[float]) -> int:
        """Binary, which is shorter than decimal digits and many times quicker to write."""
        return self.columns.setdefault(struct.pack(f"<{len(values)}{code}", *values), len(self.columns))
