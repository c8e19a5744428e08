"""What a plan saves against the baseline or against today, in a few lines."""

from collections.abc import Mapping

from gsc_hpc.cli.network_summary import MOST_NAMES, aligned
from gsc_hpc.model.network import Network
from gsc_hpc.results import as_is_wording
from gsc_hpc.results.columns import TOTALS
from gsc_hpc.results.interval_wording import compared
from gsc_hpc.results.report.differences import AS_IS, base_name, base_of, open_changes
from gsc_hpc.results.report.income import profit_of
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.util.formatting import figure
from gsc_hpc.util.wording import joined, listed, plural

MOST_BREAKS = 5


def describe_savings(network: Network, result: Result) -> list[str]:
    labels = network.labels
    is_against_as_is = base_name(vars(result)) == AS_IS
    lines = [as_is_wording.limit_share(row, labels) for row in result.limit_shares]
    if as_is := result.as_is:
        notes = [*as_is_wording.faults(as_is, MOST_BREAKS), *as_is_wording.how_it_was_priced(as_is, labels)]
        if is_against_as_is:
            lines += ["Against the baseline:", *_savings(labels, result), *_steps(labels, as_is)]
        lines += ["  " * is_against_as_is + note for note in notes]
    if not (today := result.today):
        return lines
    if not today["serves_demand"]:
        failing = today.get("failing_scenarios", [])
        where = f" in {plural(len(failing), 'scenario')} {listed(failing)}" if failing else ""
        effect = "the saving is not split" if is_against_as_is else "there is no saving to state"
        return [*lines, f"Today's sites cannot serve the demand{where}, so {effect}.", f"  {today['reason']}"]
    if not is_against_as_is:
        lines += ["Against today's sites with their best flows:", *_savings(labels, result)]
    lines += [f"  Today's sites break a rule: {rule}" for rule in today["breaks"][:MOST_NAMES]]
    if within := today["within_limits"]:
        lines.append(f"  With other flows they could keep to the limits, at {_totals(within)}.")
    return lines + ([f"  {today['note']}"] if today.get("note") else [])


def _totals(totals: Row) -> str:
    """Where there is revenue, profit takes the objective's place."""
    figures = {name: totals[name] for name in TOTALS}
    if (profit := profit_of(totals)) is not None:
        del figures["objective"]
        figures = {"loss" if profit < 0 else "profit": abs(profit)} | figures
    return ", ".join(f"{name} {figure(value)}" for name, value in figures.items())


def _savings(labels: Mapping[str, str], result: Result) -> list[str]:
    base: Row = base_of(vars(result)) or {}
    rows = {name: _change(labels, name, saving, base[name]) for name, saving in base["saving"].items()}
    changes = open_changes(vars(result))
    rows |= {name: compared(added, labels.get("cost_unit", "")) for name, added in changes.items()}
    which = joined([name for name in rows if name not in changes])
    ranges = [f"  A range is what the bounds allow. The {which} figures are those of the plans found."]
    return [*aligned(rows), *ranges * bool(changes)]


def _steps(labels: Mapping[str, str], as_is: Row) -> list[str]:
    if not as_is["rerouting"]:
        return []
    is_cost = as_is["objective"] == as_is["cost"]
    names = [name for name in TOTALS if as_is[name] and not (name == "objective" and is_cost)]
    rows = {
        step: ", ".join(f"{name} {_change(labels, name, as_is[step][name])}" for name in names)
        for step in ("rerouting", "redesign")
    }
    return ["  Of that, by the best flows through today's sites and then by the new design:", *aligned(rows)]


def _change(labels: Mapping[str, str], name: str, saving: float, whole: float = 0.0) -> str:
    unit = labels.get(f"{TOTALS.get(name, 'cost')}_unit", "")
    part = f"({abs(saving / whole):.1%})".replace("%", " %") if whole else ""
    words = figure(abs(saving)), unit, "less" if saving > 0 else "more", part
    return " ".join(filter(None, words)) if saving else "the same"
