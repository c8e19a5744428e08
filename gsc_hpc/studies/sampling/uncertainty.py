"""What is uncertain, as flags and uncertainty.toml describe it."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from gsc_hpc.config.toml_rules import COUNT, TEXT, WHOLE, KeyRule, checked, load_toml
from gsc_hpc.errors import InputError
from gsc_hpc.util.wording import quoted

FILE = "uncertainty.toml"
FORMAT_VERSION = 1
MOST_SPREAD = 3


def _between(low: float, high: float) -> KeyRule:
    return KeyRule(f"a number from {low} to {high}", lambda v: type(v) in (int, float) and low <= v <= high)


_DEMAND = {"spread": _between(0, MOST_SPREAD), "correlation": _between(0, 1), "persistence": _between(0, 1)}
_DEPTH = KeyRule("a number above 0 and up to 1", lambda v: type(v) in (int, float) and 0 < v <= 1)
_OUTAGE = {"at": TEXT, "chance": _between(0, 1), "depth": _DEPTH}
_DRAWN = {"scenarios": COUNT, "seed": WHOLE, "digest": TEXT}
_TABLE = KeyRule("a table", lambda value: isinstance(value, dict))
_TOP = {
    "format_version": KeyRule(f"{FORMAT_VERSION}", lambda value: value == FORMAT_VERSION),
    "demand": _TABLE,
    "drawn": _TABLE,
    "outages": KeyRule(
        "tables, each headed [[outages]]", lambda v: isinstance(v, list) and all(map(_TABLE.holds, v))
    ),
}


class OutageRisk(NamedTuple):
    at: str  # a supplier or site; a group, which fails together; or a tier, whose places fail one by one
    chance: float  # in each period
    depth: float = 1.0  # the share of capacity lost


class Drawn(NamedTuple):
    """How the scenarios of a folder were drawn."""

    scenarios: int
    seed: int
    digest: str  # of the rows that name them


class Uncertainty(NamedTuple):
    spread: float = 0.0  # standard deviation / mean of each order
    correlation: float = 0.0  # between any two orders
    persistence: float = 1.0  # the correlation of the underlying shocks from one period to the next
    outages: tuple[OutageRisk, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        demand = {name: getattr(self, name) for name in _DEMAND}
        return {"demand": demand, "outages": [outage._asdict() for outage in self.outages]}


def read_uncertainty(path: Path) -> tuple[Uncertainty, Drawn | None]:
    problems: list[str] = []
    top = checked(load_toml(path), _TOP, str(path), problems)
    demand = checked(top.get("demand", {}), _DEMAND, f"{path}: [demand]", problems)
    outages = [
        _complete(row, _OUTAGE, ("at", "chance"), f"{path}: outage {number}", problems)
        for number, row in enumerate(top.get("outages", []), 1)
    ]
    drawn = "drawn" in top and _complete(top["drawn"], _DRAWN, tuple(_DRAWN), f"{path}: [drawn]", problems)
    if problems:
        raise InputError(*problems)
    uncertainty = Uncertainty(**demand, outages=tuple(OutageRisk(**row) for row in outages))
    return uncertainty, Drawn(**drawn) if drawn else None


def with_flags(uncertainty: Uncertainty, demand: dict[str, float | None], outages: list[str]) -> Uncertainty:
    """A flag wins. Outages, as PLACE=CHANCE or PLACE=CHANCE:DEPTH, replace those at the same place."""
    problems: list[str] = []
    figures = checked({k: v for k, v in demand.items() if v is not None}, _DEMAND, "demand", problems)
    rows = []
    for text in outages:
        at, _, numbers = text.rpartition("=")
        place, parts = f"--outage {quoted(text)}", numbers.split(":")
        try:
            row = dict(zip(("chance", "depth")[: len(parts)], map(float, parts), strict=True))
        except ValueError:
            at = ""
        if at.strip():
            rows.append(checked({"at": at.strip(), **row}, _OUTAGE, place, problems))
        else:
            problems.append(f"{place}: write PLACE=CHANCE or PLACE=CHANCE:DEPTH, such as Lodz=0.1:0.5.")
    if problems:
        raise InputError(*problems)
    kept = (outage for outage in uncertainty.outages if all(row["at"] != outage.at for row in rows))
    uncertainty = uncertainty._replace(**figures, outages=(*kept, *(OutageRisk(**row) for row in rows)))
    if not (uncertainty.spread or uncertainty.outages):
        raise InputError(
            "Say what is uncertain: --spread for demand, --outage, or a file with --uncertainty."
        )
    return uncertainty


def uncertainty_text(uncertainty: Uncertainty, drawn: Drawn) -> str:
    def table(heading: str, values: dict[str, Any]) -> list[str]:
        texts = (
            json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f") for value in values.values()
        )
        return ["", heading, *(f"{key} = {text}" for key, text in zip(values, texts, strict=True))]

    given = uncertainty.as_dict()
    lines = [
        "# What gsc sample drew these scenarios from. gsc evaluate draws fresh ones from it.",
        f"format_version = {FORMAT_VERSION}",
        *table("[demand]", given["demand"]),
        *(line for outage in given["outages"] for line in table("[[outages]]", outage)),
        *table("[drawn]", drawn._asdict()),
    ]
    return "\n".join(lines) + "\n"


def _complete(
    table: dict[str, Any], rules: dict[str, KeyRule], needed: tuple[str, ...], place: str, problems: list[str]
) -> dict[str, Any]:
    problems += [f"{place}: needs {key}." for key in needed if key not in table]
    return checked(table, rules, place, problems)
