"""Plans as the page's scripts want them: places by number, and long tables by column."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from gsc_hpc.results.report.study import Row, is_priced, product_weights

MOST_HISTORY = 2000
_AS_THEY_ARE = (
    *("status", "objective", "cost", "co2", "water", "lower_bound", "gap", "seconds"),
    *("today", "production", "binding", "breakdown", "diagnosis"),
)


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
        flows, customers, history = plan["flows"], plan["customers"], plan["history"]
        lanes = self.lanes(flows)
        served = self.indexes([self.place("customer", row["id"]) for row in customers])
        return {name: plan[name] for name in _AS_THEY_ARE} | {
            "priced": is_priced(plan),
            "sites": [site | {"place": self.place(site["type"], site["id"])} for site in plan["sites"]],
            "flows": lanes | self.figures(flows, ["quantity"]),
            "customers": {"place": served} | self.figures(customers, ["demand", "cost", "co2", "water"]),
            "history": history[: -1 : len(history) // MOST_HISTORY + 1] + history[-1:],
            "terms": self._by_product(plan) if plan["format_version"] >= 2 else None,
        }

    def lanes(self, flows: list[Row]) -> Row:
        ends = {
            end: self.indexes([self.place(row[kind], row[end]) for row in flows])
            for end, kind in (("origin", "origin_type"), ("destination", "destination_type"))
        }
        modes = [self.modes.setdefault(row["mode"], len(self.modes)) for row in flows]
        return ends | {"mode": self.indexes(modes)}

    def _by_product(self, plan: Row) -> Row:
        flows = plan["flows"]
        tables = {
            "made": ("plant", "site", ["quantity"]),
            "unserved": ("customer", "customer", ["quantity"]),
            "orders": ("customer", "customer", ["quantity", "unserved", "cost", "co2", "water"]),
        }
        packed = {"service": plan["service"]}
        packed["flows"] = self.product_column(flows) | self.figures(flows, ["km", "trips", "fill"])
        for table, (kind, key, figures) in tables.items():
            rows = plan[table]
            places = self.indexes([self.place(kind, row[key]) for row in rows])
            packed[table] = {"place": places} | self.product_column(rows) | self.figures(rows, figures)
        return packed

    def product_column(self, rows: list[Row]) -> Row:
        """A number past the last product stands for the goods of a network that names none."""
        numbers = [self._product_numbers.get(row.get("product"), len(self.products)) for row in rows]
        return {"product": self.indexes(numbers)}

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
