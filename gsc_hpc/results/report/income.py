"""Profit and trading, in figures and in sentences."""

from gsc_hpc.results.report.differences import base_of
from gsc_hpc.results.report.figures import amount, percent
from gsc_hpc.results.report.study import Row


def profit_of(totals: Row | None) -> float | None:
    """Of a plan, a block or today. None where there are no prices."""
    if not totals or totals.get("revenue") is None:
        return None
    return totals["revenue"] - totals["cost"] - (totals.get("trading") or 0.0)


def has_income_or_trading(plan: Row) -> bool:
    return plan.get("revenue") is not None or plan.get("trading") is not None


def added_profit(plan: Row) -> float | None:
    """Over that of the baseline or of today, and 0 if it is only rounding."""
    own = profit_of(plan)
    today = profit_of(base_of(plan))
    if own is None or today is None:
        return None
    return own - today if abs(own - today) > 1e-9 * max(plan["revenue"], plan["cost"]) else 0.0


def size_of_added_profit(plan: Row) -> str:
    """A share only from one profit to another, since a share of a loss misleads."""
    own = profit_of(plan) or 0.0
    today = profit_of(base_of(plan)) or 0.0
    size = abs(own - today)
    return percent(size / today) if today > 0 and own >= 0 else amount(plan, "cost", size)


def profit_or_loss(plan: Row, profit: float) -> str:
    """Such as "profit of 20 EUR"."""
    return f"{'loss' if profit < 0 else 'profit'} of {amount(plan, 'cost', abs(profit))}"


def trading_sentences(plan: Row) -> list[str]:
    if not (trading := plan.get("trading")):
        return []
    verb = "costs" if trading > 0 else "earns"
    return [f"Trading on soft limits {verb} {amount(plan, 'cost', abs(trading))}."]
