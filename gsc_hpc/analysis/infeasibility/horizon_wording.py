"""Rows about one block, or several, in a network that has more."""

from collections.abc import Collection

from gsc_hpc.analysis.infeasibility.horizon import Block, Horizon
from gsc_hpc.analysis.infeasibility.rules import is_one_block
from gsc_hpc.analysis.infeasibility.wording import Row, listed, row
from gsc_hpc.model.blocks import Blocks
from gsc_hpc.util.wording import agreeing, counted, plural

REPAIRS = ("relaxation", "partial_relaxation")


def block_fields(blocks: Blocks, block: Block) -> Row:
    period = {"period": blocks.periods[block.period]} if blocks.has_periods else {}
    return period | ({"scenario": blocks.scenarios[block.scenario]} if blocks.has_scenarios else {})


def block_list(blocks: Blocks, these: Collection[Block]) -> str:
    """Such as "2031 (scenario flood) and 2032 (scenario calm)", or "scenarios flood and calm"."""
    ids = [(blocks.periods[period], blocks.scenarios[scenario]) for period, scenario in sorted(these)]
    if not blocks.has_periods:
        return f"{plural(len(ids), 'scenario')} {listed([case for _, case in ids])}"
    return listed([f"{when} (scenario {case})" if case else when for when, case in ids])


def counted_blocks(blocks: Blocks, count: int) -> str:
    """Such as "3 other scenarios"."""
    if blocks.has_periods and blocks.has_scenarios:
        return f"{counted(count, 'other pair')} of a period and a scenario"
    return counted(count, "other period" if blocks.has_periods else "other scenario")


def said_of_block(horizon: Horizon, block: Block, rows: list[Row]) -> list[Row]:
    """The rows of `horizon.alone(block)`. What would mend a block is not known to mend the network."""
    if is_one_block(horizon.network):
        return rows
    blocks = horizon.blocks
    where = blocks.name(*block)
    said = []
    for found in rows:
        kind = found["kind"]
        message = found["message"]
        if kind not in REPAIRS:
            first = message[0] if message.startswith("DC") else message[0].lower()
            message = f"{where}: {first}{message[1:]}" if where else message
        elif blocks.shape == (1, 1):
            message += " These are the figures after any changes and factors."
        else:
            kind = "partial_relaxation"
            message += f" That is for {block_list(blocks, [block])} alone, and in its figures."
        rules = [*found.get("rules", ()), *found.get("changes", ())]
        if any(_counts_sites(x) and horizon.omits_charges(block, x["metric"]) for x in rules):
            message += " Charges for opening and closing are not counted."
        said.append(found | row(kind, message, **block_fields(blocks, block)))
    return said


def _counts_sites(rule: Row) -> bool:
    """Whether it is a limit whose scope may hold a plant or a DC."""
    return "scope" in rule and rule["scope"].partition(":")[0] not in ("suppliers", "supplier", "transport")


def others_row(blocks: Blocks, others: list[Block], untried: int, is_alike: bool = True) -> list[Row]:
    """`others` are proven to have no plan either."""
    if not (others or untried):
        return []
    why = ", for the same kind of cause" if is_alike else " either"
    told = f"There is no plan in {counted_blocks(blocks, len(others))}{why}: {block_list(blocks, others)}."
    parts = [told] * bool(others)
    parts += [f"{counted_blocks(blocks, untried)} {agreeing(untried, 'was', 'were')} not checked."] * bool(
        untried
    )
    fields = [block_fields(blocks, block) for block in sorted(others)]
    return [row("other_blocks", " ".join(parts), blocks=fields, unchecked=untried)]
