"""A plan's violations for a summary, in which a rule that is broken in several periods is told once."""

from collections import defaultdict
from dataclasses import replace

from gsc_hpc.model.audit.horizon import Audit, fault_messages
from gsc_hpc.model.audit.limits import limit_violations
from gsc_hpc.model.blocks import EACH
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.util.wording import joined

MOST_PERIODS = 4


def violations_beside(network: Network, checked: Audit, other: Network, other_checked: Audit) -> list[str]:
    """Those of one block, less the limits that the other plan breaks too."""
    told = set(_broken_limits(other, other_checked).values())
    repeated = {message for message, subject in _broken_limits(network, checked).items() if subject in told}
    return [message for message in checked.violations if message not in repeated]


def _broken_limits(network: Network, checked: Audit) -> dict[str, Limit]:
    """By message, whatever their periods and scenarios."""
    return {
        message: replace(network.limits[x.limit], period=EACH, scenario=EACH)
        for x in checked.limits
        for message in limit_violations(network, network.limits[x.limit], x.figure, x.slack)
    }


def brief_violations(network: Network, checked: Audit) -> list[str]:
    """A limit is told where it is missed by most."""
    if not checked.faults:
        return list(checked.violations)
    rules: dict[str, tuple[int, bool]] = {}  # by message: the limit, and whether it is the min
    misses: dict[str, float] = defaultdict(float)
    for number, _, _, figure, slack in checked.limits:
        limit = network.limits[number]
        for message in limit_violations(network, limit, figure, slack):
            rules[message] = number, figure < limit.min
            misses[message] = max(limit.min - figure, figure - limit.max)
    alike = defaultdict(list)
    for period, message in checked.faults:
        alike[rules.get(message, message)].append((period, message))
    blocks = network.horizon
    lines: list[str] = []
    for faults in alike.values():
        worst = max(faults, key=lambda fault: misses[fault[1]])
        others = sorted({period for period, _ in faults} - {worst[0]})
        told = fault_messages(
            blocks, {fault: checked.faults[fault] for fault in ([worst] if others else faults)}
        )
        if not others:
            lines += told
            continue
        when = joined([blocks.periods[period] for period in others], MOST_PERIODS)
        if len(others) == len(blocks.periods) - 1 > 1:
            when = "every other period"
        lines.append(f"{next(told)} The rule is also broken in {when}.")
    return lines
