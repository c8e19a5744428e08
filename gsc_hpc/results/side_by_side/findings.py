"""How each result differs from the first. This is the content of side-by-side.json."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from gsc_hpc.model.gap import Interval, ends
from gsc_hpc.results.report.differences import optimum_of
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.outline import CLOSED, UNSERVED, Outline, Place

FORMAT_VERSION = 1
LEAST_MOVE = 1e-6  # of a customer's weight; less is rounding
_UNITS = ("cost_unit", "co2_unit", "water_unit", "quantity_unit")
_SHIFT = {"opens": str, "closes": str, "alters": str}
COLUMNS: dict[str, dict[str, type]] = {
    "cases": {
        **dict.fromkeys(("case", "status"), str),
        **dict.fromkeys(("objective", "lower_bound", "gap", "cost", "co2", "water"), float),
        **dict.fromkeys(("revenue", "unserved", "difference", "difference_low", "difference_high"), float),
        **dict.fromkeys(("design", "sites_open"), int),
        **_SHIFT,
        "customers_moved": int,
        **dict.fromkeys(("share_moved", "varied_1", "varied_2"), float),
        **dict.fromkeys(("changes", "diagnosis", "folder"), str),
    },
    "sites": {"case": str, "type": str, "id": str, "open": bool, "state": str, "differs": bool},
    "moves": {"case": str, "customer": str, "from": str, "to": str, "share": float, "weight": float},
    "design_changes": {"varied": str, "low": float, "high": float, "other": float, "proven": bool}
    | {"status_low": str, "status_high": str, **_SHIFT},
}


def findings(
    kind: str, outlines: Sequence[Outline], varied: Sequence[str] = (), probes: Sequence[Outline] = ()
) -> Row:
    """Each is set against the first.

    Args:
        kind: What one of them is called: case, result or design.
        outlines: With different names.
        varied: What a sweep varies.
        probes: Further points of the sweep, which only narrow down where the design changes.
    """
    first = outlines[0]
    names = _site_names(outlines)
    designs = list(dict.fromkeys(x.design for x in outlines if x.has_plan))
    moves = [list(_moves(first, outline, names)) for outline in outlines]
    planned = [outline for outline in outlines if outline.has_plan]
    about = next((outline.about for outline in outlines if outline.about), {})
    bases = [outline.basis for outline in planned if outline.basis]
    running = [site for site in names if any(_runs(outline, site) for outline in planned)]
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "network": {key: about[key] for key in ("name", *_UNITS) if about.get(key)},
        "basis": bases[0]._asdict() if bases else None,
        "has_one_basis": all(basis == bases[0] for basis in bases),
        "warnings": _warnings(outlines),
        "varied": list(varied),
        "sites_in_all": [names[site] for site in running if all(_runs(x, site) for x in planned)],
        "cases": [
            _case(first, outline, own, names)
            | {"design": designs.index(outline.design) + 1 if outline.has_plan else None}
            for outline, own in zip(outlines, moves, strict=True)
        ],
        "design_changes": list(_design_changes([*outlines, *probes], varied, names)),
        "sites": [_site(first, outline, site) for site in running for outline in planned],
        "moves": [row for own in moves for row in own],
    }


def _site_names(outlines: Sequence[Outline]) -> dict[Place, str]:
    """An id is enough, unless two kinds of place have it."""
    places = dict.fromkeys(site for outline in outlines for site in outline.sites)
    uses = Counter(id_ for _, id_ in places)
    return {(kind, id_): id_ if uses[id_] == 1 else f"{kind}:{id_}" for kind, id_ in places}


def _runs(outline: Outline, site: Place) -> bool:
    return outline.sites.get(site, CLOSED) != CLOSED


def _has_units_of(first: Outline, other: Outline, units: Sequence[str]) -> bool:
    return all(len({first.about.get(unit), other.about.get(unit)} - {None, ""}) <= 1 for unit in units)


def _warnings(outlines: Sequence[Outline]) -> list[str]:
    first = outlines[0]
    found = list(first.warnings)
    for other in outlines[1:]:
        found += [f"{other.name}: {text}" for text in other.warnings if text not in first.warnings]
        if not _has_units_of(first, other, _UNITS):
            found.append(f"{other.name} has other units than {first.name}. Its figures are not converted.")
    return found


def _case(first: Outline, outline: Outline, moves: list[Row], names: dict[Place, str]) -> Row:
    are_plans = first.has_plan and outline.has_plan
    difference = None
    if are_plans and _has_units_of(first, outline, ["cost_unit"]):
        added = optimum_of(outline.totals).minus(optimum_of(first.totals))
        difference = Interval.exact(0.0) if outline is first else added
    ordered = math.fsum(weight for own in outline.sources.values() for weight in own.values())
    moved = math.fsum(row["weight"] for row in moves)
    varied = (*outline.varied, None, None)
    return {
        "case": outline.name,
        **outline.totals,
        "difference": difference.value if difference else None,
        **ends("difference", difference),
        "sites_open": None if outline.design is None else len(outline.design),
        **_shift(first, outline, names),
        "customers_moved": len(moves) if are_plans else None,
        "share_moved": moved / (ordered or 1.0) if are_plans else None,
        "varied_1": varied[0],
        "varied_2": varied[1],
        "changes": outline.changes or None,
        "diagnosis": "\n".join(outline.diagnosis) or None,
        "folder": outline.folder,
    }


def _shift(before: Outline, after: Outline, names: dict[Place, str]) -> Row:
    """The sites that only one of them runs, and those that they run with other options or at other times."""
    found: dict[str, list[str]] = {key: [] for key in _SHIFT}
    for site in names if before.has_plan and after.has_plan else ():
        if _runs(before, site) != _runs(after, site):
            found["opens" if _runs(after, site) else "closes"].append(names[site])
        elif _runs(after, site) and before.sites[site] != after.sites[site]:
            found["alters"].append(f"{names[site]} ({after.sites[site]})")
    return {key: ", ".join(sites) or None for key, sites in found.items()}


def _site(first: Outline, outline: Outline, site: Place) -> Row:
    state = outline.sites.get(site, CLOSED)
    return {
        "case": outline.name,
        "type": site[0],
        "id": site[1],
        "open": state != CLOSED,
        "state": state,
        "differs": first.has_plan and state != first.sites.get(site, CLOSED),
    }


def _moves(first: Outline, outline: Outline, names: dict[Place, str]) -> Iterator[Row]:
    """By shares, so that a customer that only orders more has not moved. The heaviest move comes first."""

    def named(changes: dict[Place, float], sign: int) -> str:
        places = sorted((x for x in changes if sign * changes[x] > 0), key=lambda x: -sign * changes[x])
        return ", ".join(UNSERVED[1] if place == UNSERVED else names.get(place, place[1]) for place in places)

    rows: list[Row] = []
    for customer, after in outline.sources.items():
        if not (before := first.sources.get(customer)) or before == after:
            continue
        old = math.fsum(before.values())
        new = math.fsum(after.values())
        changes = {
            place: after.get(place, 0.0) / new - before.get(place, 0.0) / old for place in before | after
        }
        changes = {place: change for place, change in changes.items() if abs(change) > LEAST_MOVE}
        if share := min(math.fsum(change for change in changes.values() if change > 0), 1.0):
            route = {"from": named(changes, -1), "to": named(changes, 1)}
            rows.append(
                {"case": outline.name, "customer": customer, **route, "share": share, "weight": share * new}
            )
    yield from sorted(rows, key=lambda row: -row["weight"])


def brackets(outlines: Sequence[Outline], axis: int) -> Iterator[tuple[Outline, Outline]]:
    """The neighbours along one figure of a sweep that have different designs, or of which one has none."""
    lines = defaultdict(list)
    for outline in outlines:
        if outline.varied and outline.is_decided:
            lines[outline.varied[:axis] + outline.varied[axis + 1 :]].append(outline)
    for line in lines.values():
        neighbours = pairwise(sorted(line, key=lambda outline: outline.varied[axis]))
        yield from ((low, high) for low, high in neighbours if low.design != high.design)


def _design_changes(
    outlines: Sequence[Outline], varied: Sequence[str], names: dict[Place, str]
) -> Iterator[Row]:
    for axis, name in enumerate(varied):
        for low, high in brackets(outlines, axis):
            yield {
                "varied": name,
                "low": low.varied[axis],
                "high": high.varied[axis],
                "other": low.varied[1 - axis] if len(varied) > 1 else None,
                "proven": low.is_proven and high.is_proven,
                "status_low": low.totals["status"],
                "status_high": high.totals["status"],
                **_shift(low, high, names),
            }
