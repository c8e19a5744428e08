"""What becomes of materials over a whole plan: the share of returns that is recovered, and stock."""

from collections import defaultdict

import numpy as np

from gsc_hpc.results.columns import MATERIAL_USES
from gsc_hpc.results.report.blocks import PlanBlocks
from gsc_hpc.results.report.figures import percent
from gsc_hpc.results.report.study import Row, product_weights

RECOVERED = (
    "The share recovered is the part of the returned weight that reaches a customer again, "
    "as it is or in another product."
)
_MOST_SWEEPS = 10_000
_SETTLED = 1e-10
_MOST_STOCK_SERIES = 7
_KINDS = {"input": "recipe", "output": "recipe", "component": "bill", "assembled": "bill"}

_Node = tuple[str, str | None]  # a product, a recipe or a bill of materials


def share_recovered(plan: Row) -> float | None:
    """Returned and new goods mix in proportion, so this is the chance that a returned gram is delivered.

    At each product or process, reach = (delivered + Σ weight passed on × reach there) / weight that enters.
    """
    if not plan.get("returned") or not plan["materials"]:
        return None
    weights = product_weights(plan)
    steps: dict[str, dict[_Node, float]] = defaultdict(lambda: defaultdict(float))
    onward: dict[_Node, list[tuple[_Node, float]]] = defaultdict(list)
    entering: dict[_Node, float] = defaultdict(float)
    for row in plan["blocks"].expected_sums("materials"):
        step = row["step"]
        product = ("product", row["product"])
        weight = row["quantity"] * weights.get(row["product"], 1)
        if step not in _KINDS:
            steps[step][product] += weight
            continue
        process = (_KINDS[step], row["process"])
        source, target = (product, process) if step in MATERIAL_USES else (process, product)
        onward[source].append((target, weight))
        entering[target] += weight
    for step in ("bought", "sourced", "collected"):
        for product, weight in steps[step].items():
            entering[product] += weight
    reach = _reach(entering, onward, steps["delivered"])
    recovered = sum(weight * reach[product] for product, weight in steps["collected"].items())
    return min(recovered / plan["returned"], 1.0)


def _reach(
    entering: dict[_Node, float],
    onward: dict[_Node, list[tuple[_Node, float]]],
    delivered: dict[_Node, float],
) -> dict[_Node, float]:
    """By Gauss-Seidel, as recipes may form circles. More may leave than enters: from stock, or as a gain."""
    size = {
        node: max(weight, delivered[node] + sum(passed for _, passed in onward[node]))
        for node, weight in entering.items()
    }
    reach = dict.fromkeys(size, 0.0)
    for _ in range(_MOST_SWEEPS):
        before = sum(reach.values())
        for node in size:
            arriving = delivered[node] + sum(weight * reach[target] for target, weight in onward[node])
            reach[node] = arriving / size[node] if size[node] else 0.0
        if sum(reach.values()) - before < _SETTLED:
            break
    return reach


def recovery_sentences(plan: Row) -> list[str]:
    if not plan.get("returned"):
        return []
    collected = f"It collects {percent((plan.get('collected') or 0.0) / plan['returned'])} of the returns"
    share = share_recovered(plan)
    return [f"{collected}." if share is None else f"{collected} and recovers {percent(share)}."]


def stock_series(blocks: PlanBlocks) -> Row:
    """The expected weight in each period by product and by site, and the range of its sum."""
    rows = blocks.plan["stock"]
    weights = product_weights(blocks.plan)
    weight = np.array([row["quantity"] * weights.get(row["product"], 1) for row in rows])
    numbers = blocks.numbers("stock")
    period, scenario = np.divmod(numbers, blocks.shape[1])
    expected = weight * blocks.probability[scenario]
    total = np.bincount(numbers, weight, blocks.count).reshape(blocks.shape)

    def largest(keys: list[str | None]) -> list[Row]:
        """Those that do not fit share the last series, which has their count."""
        distinct = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        sums = np.zeros((len(distinct), blocks.shape[0]))
        np.add.at(sums, (np.array([distinct[key] for key in keys]), period), expected)
        order = np.argsort(-sums.sum(axis=1), kind="stable")
        names = list(distinct)
        own = len(order) if len(order) <= _MOST_STOCK_SERIES else _MOST_STOCK_SERIES - 1
        series = [{"key": names[at], "weights": sums[at].tolist()} for at in order[:own]]
        rest = {"others": len(order) - own, "weights": sums[order[own:]].sum(axis=0).tolist()}
        return series + [rest] * (own < len(order))

    return {
        "products": largest([row["product"] for row in rows]),
        "sites": largest([f"{row['site_type']} {row['site']}" for row in rows]),
        "mean": np.bincount(period, expected, blocks.shape[0]).tolist(),
        "low": total.min(axis=1).tolist(),
        "high": total.max(axis=1).tolist(),
    }
