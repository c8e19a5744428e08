"""The baseline in sentences, which the terminal, the page and the workbook share."""

from collections.abc import Mapping
from typing import Any

from gsc_hpc.util.formatting import figure, share
from gsc_hpc.util.wording import counted, joined

Document = Mapping[str, Any]
_METRICS = {"cost": "cost", "co2": "CO2", "water": "water"}
_TIERS = {"supplier": "suppliers", "plant": "plants", "dc": "DCs", "customer": "customers"}


def how_it_was_priced(as_is: Document, units: Document) -> list[str]:
    """`units` has the labels of the settings."""
    if not (year := as_is.get("last_year")):
        return []
    sentences = []
    if as_is["is_carried_forward"]:
        totals = joined(
            [f"{_amount(year[x], x, units)} of {word}" for x, word in _METRICS.items() if year[x]]
        )
        carried = " The comparison keeps their sourcing shares, for the orders that the plan meets."
        sentences.append(f"Last year's flows come to {totals or 0}." + carried * as_is["serves_demand"])
    if filled := as_is["filled_in"]:
        legs = [f"from {_TIERS[row['origin_type']]} to {_TIERS[row['destination_type']]}" for row in filled]
        counts = [
            f"{counted(int(row['flows']), 'flow')} {leg}" for row, leg in zip(filled, legs, strict=True)
        ]
        sentences.append(f"What the baseline leaves out is filled in at least cost: {joined(counts)}.")
    if rounding := as_is["rounding"]:
        most = f"{rounding['largest']:.2g} {units.get('quantity_unit') or ''}".rstrip()
        lanes = counted(int(rounding["lanes"]), "lane")
        sentences.append(f"On {lanes} the quantity is taken to be rounded, by at most {most}.")
    return sentences + _freight(as_is["freight"], units)


def _freight(freight: Document | None, units: Document) -> list[str]:
    if not freight:
        return []
    modelled = _amount(freight["modelled"], "cost", units)
    paid = _amount(freight["paid"], "cost", units)
    sentence = (
        f"On {counted(int(freight['lanes']), 'lane')}, the modelled freight is {modelled} and {paid} was paid"
    )
    if not (freight["paid"] and freight["absolute_difference"] > 1e-9 * freight["paid"]):
        return [f"{sentence}."]
    net = share(abs(freight["difference"]) / freight["paid"])
    by_lane = share(freight["absolute_difference"] / freight["paid"])
    way = "high" if freight["difference"] > 0 else "low"
    return [f"{sentence}: the model is {net} too {way} in total, and {by_lane} off lane by lane."]


def faults(as_is: Document, most: int) -> list[str]:
    lines = [f"The baseline breaks a rule: {rule}" for rule in (as_is.get("breaks") or ())[:most]]
    if (more := int(as_is.get("break_count") or 0) - most) > 0:
        lines.append(f"It breaks {more:,} more.")
    if not as_is["serves_demand"]:
        lines.insert(0, f"No saving is stated against the baseline. {as_is['reason']}")
    return lines


def limit_share(row: Document, units: Document) -> str:
    """Of a row of `limit_shares`."""
    when = "".join(f", {axis} {row[axis]}" for axis in ("period", "scenario") if row.get(axis))
    metric: str = "quantity" if row["metric"] == "throughput" else row["metric"]
    whole = f"{_amount(row['figure'], metric, units)} {row['of']}"
    if row.get("period") == "all" and row["metric"] != "mean_km":
        whole = f"{_amount(row['figure'], metric, units)}, which is {row['of']} in every period"
    subject = f"The limit on {_METRICS.get(metric, row['metric'])} ({row['scope']}{when})"
    return f"{subject} is {_amount(row['max'], metric, units)}: {100 * row['share']:g} % of {whole}."


def _amount(value: float, metric: str, units: Document) -> str:
    return f"{figure(value)} {units.get(f'{metric}_unit') or ''}".rstrip()
