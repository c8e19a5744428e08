"""What `gsc check` says of a network's periods, scenarios and changes."""

from collections import Counter

from gsc_hpc.cli.block_summary import MOST_NAMES
from gsc_hpc.model.blocks import EACH, POOLED, Blocks
from gsc_hpc.model.network import Network
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.formatting import figure
from gsc_hpc.util.wording import counted, listed


def describe_blocks(network: Network, blocks: Blocks) -> dict[str, str]:
    """Rows of the summary, by label. Some replace those that speak of one period and scenario."""
    terms = network.terms
    weight = (
        dot(blocks.quantity, terms.products.weight[terms.orders.product]) if terms else blocks.quantity.sum(2)
    )
    axes = " and ".join(["period"] * blocks.has_periods + ["scenario"] * blocks.has_scenarios)
    by_weight = " by weight" * bool(terms and terms.has_products)
    rows = {"demand": f"{_range(weight)}{by_weight} in each {axes}"} if axes else {}
    if blocks.has_periods:
        rows["periods"] = f"{_ids(blocks.periods)}; discounted by {100 * blocks.discount_rate:g} % each"
    if blocks.has_scenarios:
        rows["scenarios"] = f"{_ids(blocks.scenarios)}; {_chances(blocks.probability)}"
    if blocks.has_scenarios and blocks.risk_weight:
        rows["risk"] = f"weight {blocks.risk_weight:g} on the worst {100 * (1 - blocks.risk_level):g} %"
    if given := blocks.declared:
        kinds = Counter(f"{change.column} of {change.table}" for change in given.changes)
        if kinds:
            rows["changes"] = listed([f"{count:,} to {kind}" for kind, count in kinds.items()], MOST_NAMES)
    return rows | _limits(network)


def _ids(ids: tuple[str, ...]) -> str:
    return ", ".join(ids if len(ids) <= MOST_NAMES else [*ids[:3], "...", ids[-1]])


def _range(values: Floats) -> str:
    return " to ".join(
        dict.fromkeys(f"{v:.3g}" if v < 1 else figure(float(v)) for v in (values.min(), values.max()))
    )


def _chances(probability: Floats) -> str:
    if (probability == probability[0]).all():
        return "equally likely"
    tests = int((probability == 0).sum())
    return (
        f"probabilities of {_range(probability[probability > 0])}"
        + f", and {counted(tests, 'stress test')}" * bool(tests)
    )


def _limits(network: Network) -> dict[str, str]:
    counts = {
        "in one period": sum(limit.period > EACH for limit in network.limits),
        "over all periods": sum(limit.period == POOLED for limit in network.limits),
        "in one scenario": sum(limit.scenario > EACH for limit in network.limits),
        "in expectation": sum(limit.scenario == POOLED for limit in network.limits),
    }
    parts = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    return {"limits": f"{len(network.limits):,}, with {parts}"} if parts else {}
