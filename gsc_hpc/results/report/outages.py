"""What each outage adds to a scenario's value, as far as the scenarios can tell.

Scenarios with an outage may also have other demand, prices and outages, so a plain difference is not its
effect. That comes from pairs of scenarios that differ in nothing else, or failing those from a regression.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from gsc_hpc.results.report.study import Row
from gsc_hpc.util.arrays import Floats, Index, Mask
from gsc_hpc.util.wording import joined

_LEAST_DEGREES_OF_FREEDOM = 5
_QUADRATIC_FROM = 30  # with this many scenarios, the fit is quadratic in demand and prices
_DEPTH_FROM = 8  # with this many strikes, an outage's depth has a term of its own
_MOST_REGRESSED = 400
_KINDS = {"dc": "DC"}


class _Outage(NamedTuple):
    """Places that lose capacity in the very same scenarios cannot be told apart, and make one outage."""

    places: list[tuple[str, str]]
    scenarios: Index
    exposure: Floats  # in each of those: the share lost, summed over places and discounted periods
    share_lost: float  # the mean, over the places and blocks that it strikes
    first_period: Index  # in each of its scenarios


def outage_effects(plan: Row, blocks: Index, conditions: Floats) -> list[Row]:
    """The most harmful first. `conditions` is (demand and the two prices, periods, scenarios)."""
    discount = np.array([row["discount"] for row in plan["periods"]] or [1.0])
    outages = _outages(plan["outages"], blocks, discount, conditions.shape[2])
    if not outages:
        return []
    value, probability, demand, unserved, tail = (
        np.array([row[name] for row in plan["scenarios"]], float)
        for name in ("value", "probability", "demand", "unserved", "tail_share")
    )
    paired = _paired(outages, value, probability, conditions)
    fitted = _regressed(outages, value, discount @ conditions) if None in paired else {}
    names = {(place["type"], place["id"]): place["name"] for place in plan["places"]}
    rows = []
    for number, outage in enumerate(outages):
        struck = np.zeros(len(value), bool)
        struck[outage.scenarios] = True
        effect, margin = fitted.get(number, (None, None)) if paired[number] is None else (paired[number], 0.0)
        usual_demand = _mean(demand[~struck], probability[~struck])
        worst = value[outage.scenarios].argmax()
        rows.append(
            {
                "outage": joined([place_name(place, names) for place in outage.places], 3),
                "effect": effect,
                "margin": margin,
                "method": None if effect is None else "regression" if paired[number] is None else "pairs",
                "probability": float(probability[struck].sum()),
                "scenarios": len(outage.scenarios),
                "share_lost": outage.share_lost,
                "value_difference": _difference(value, probability, struck),
                "demand_difference": (_difference(demand, probability, struck) or 0.0) / usual_demand
                if usual_demand
                else None,
                "unserved": _mean(unserved[struck], probability[struck]),
                "tail_share": float(tail[struck].sum()),
                "worst": int(outage.scenarios[worst]),
                "worst_period": int(outage.first_period[worst]),
            }
        )
    return sorted(rows, key=lambda row: (not is_clear(row), *_harm(row)))


def is_clear(outage: Row) -> bool:
    """Whether its effect is known to be above 0."""
    return outage["effect"] is not None and outage["effect"] > outage["margin"]


def place_name(place: tuple[str, str], names: dict[tuple[str, str], str | None]) -> str:
    return f"{_KINDS.get(place[0], place[0])} {names.get(place) or place[1]}"


def _harm(row: Row) -> tuple[bool, float]:
    return row["effect"] is None, -(
        (row["value_difference"] or 0) if row["effect"] is None else row["effect"]
    )


def _outages(rows: list[Row], blocks: Index, discount: Floats, scenarios: int) -> list[_Outage]:
    """Only of what runs, since the rest cannot change a flow."""
    strikes: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for row, block in zip(rows, blocks.tolist(), strict=True):
        if row["open"]:
            strikes.setdefault((row["type"], row["id"]), []).append((block, row["share_lost"]))
    together: dict[frozenset[int], list[tuple[str, str]]] = {}
    for place, pairs in strikes.items():
        together.setdefault(frozenset(block % scenarios for block, _ in pairs), []).append(place)
    outages = []
    for places in together.values():
        block, lost = map(np.array, zip(*(pair for place in places for pair in strikes[place]), strict=True))
        struck, which = np.unique(block % scenarios, return_inverse=True)
        exposure = np.bincount(which, lost * discount[block // scenarios])
        first = np.full(len(struck), len(discount))
        np.minimum.at(first, which, block // scenarios)
        outages.append(_Outage(places, struck, np.asarray(exposure, float), float(lost.mean()), first))
    return outages


def _mean(figures: Floats, probability: Floats) -> float | None:
    """Stress tests have no probability, so among themselves they count alike."""
    if not len(figures):
        return None
    return float(np.average(figures, weights=probability if probability.any() else None))


def _difference(figures: Floats, probability: Floats, struck: Mask) -> float | None:
    within, without = (_mean(figures[part], probability[part]) for part in (struck, ~struck))
    return None if within is None or without is None else within - without


def _paired(
    outages: list[_Outage], value: Floats, probability: Floats, conditions: Floats
) -> list[float | None]:
    """Against scenarios with the same total demand, prices and other outages, if at least half have one."""
    settings = [row.tobytes() for row in conditions.reshape(-1, len(value)).T.astype(np.float32)]
    strikes: list[dict[int, float]] = [{} for _ in value]
    for number, outage in enumerate(outages):
        for scenario, exposure in zip(outage.scenarios.tolist(), outage.exposure.tolist(), strict=True):
            strikes[scenario][number] = exposure
    alike: dict[object, list[float]] = {}
    for setting, struck, figure in zip(settings, strikes, value.tolist(), strict=True):
        alike.setdefault((setting, *struck.items()), []).append(figure)
    noise = 1e-7 * float(np.abs(value).max())
    if any(max(figures) - min(figures) > noise for figures in alike.values()):
        return [None] * len(outages)  # the scenarios also differ in something that is not recorded
    effects: list[float | None] = []
    for number, outage in enumerate(outages):
        added = {}
        for scenario in outage.scenarios.tolist():
            others = (pair for pair in strikes[scenario].items() if pair[0] != number)
            if twins := alike.get((settings[scenario], *others)):
                added[scenario] = value[scenario] - twins[0]
        effect = _mean(np.array(list(added.values())), probability[list(added)])
        is_covered = effect is not None and 2 * len(added) >= len(outage.scenarios)
        effects.append((effect if abs(effect or 0) > noise else 0.0) if is_covered else None)
    return effects


def _regressed(outages: list[_Outage], value: Floats, conditions: Floats) -> dict[int, tuple[float, float]]:
    """Least squares on demand, prices and outages: the mean effect of each, and its 95 % margin."""
    if len(outages) > _MOST_REGRESSED:
        return {}
    controls = [(row - row.mean()) / row.std() for row in conditions if row.std() > 1e-9 * abs(row.mean())]
    if len(value) >= _QUADRATIC_FROM:
        controls += [first * second for first, second in combinations_with_replacement(controls, 2)]
    strikes = np.zeros((len(outages), len(value)))
    for row, outage in zip(strikes, outages, strict=True):
        row[outage.scenarios] = 1
        # Harm is not in proportion to depth. So depth is centred, and the indicator keeps the mean effect.
        if len(outage.scenarios) >= _DEPTH_FROM and np.ptp(outage.exposure) > 1e-6:
            controls.append(np.zeros(len(value)))
            controls[-1][outage.scenarios] = (
                outage.exposure - outage.exposure.mean()
            ) / outage.exposure.std()
    design = np.vstack([strikes, np.ones(len(value)), *controls]).T
    inverse = np.linalg.pinv(design, rcond=1e-8)
    resolution = np.einsum("ks,sk->k", inverse, design)  # 1 where a coefficient is identified
    freedom = len(value) - round(resolution.sum())
    if freedom < _LEAST_DEGREES_OF_FREEDOM:
        return {}
    effects = inverse @ value
    squares = (value - design @ effects) ** 2
    # The larger of the classical variance and White's: outages spread the value, and some strike only once.
    classical = (inverse**2).sum(axis=1) * squares.sum() / freedom
    variance = np.maximum(classical, inverse**2 @ squares * len(value) / freedom)
    student = 1.96 + 2.37 / freedom + 3.4 / freedom**2  # its 97.5 % quantile, to 0.01
    margins = np.maximum(student * np.sqrt(variance), 1e-7 * np.abs(value).max())
    return {
        number: (float(effects[number]), float(margins[number]))
        for number in range(len(outages))
        if resolution[number] > 1 - 1e-6
    }
