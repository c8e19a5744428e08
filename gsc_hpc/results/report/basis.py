"""What a money figure counts. Cost leaves out the prices of CO2 and water, discounting and risk."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.model.blocks import EACH
from gsc_hpc.model.network import Network
from gsc_hpc.results.report.figures import percent
from gsc_hpc.results.report.study import Row, Study, unit_of
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import counted, joined

_PRICED = {"co2": "CO₂", "water": "water"}


class MoneyBasis(NamedTuple):
    prices: dict[str, list[float]]  # of co2 and water: the least and the greatest of any block
    periods: int
    scenarios: int
    discount_rate: float
    risk_weight: float
    risk_level: float
    has_years: bool = False  # whether periods have lengths of their own

    @classmethod
    def of_plan(cls, plan: Row) -> "MoneyBasis":
        """`network` has the prices before any change, so those of the blocks come first."""
        blocks = plan["totals"] or [plan["network"]]
        risk = plan["risk"] or {}
        prices = {name: [row.get(f"{name}_price") or 0.0 for row in blocks] for name in _PRICED}
        return cls(
            {name: [min(figures), max(figures)] for name, figures in prices.items()},
            len(plan["periods"]),
            len(plan["scenarios"]),
            plan["network"].get("discount_rate") or 0.0,
            risk.get("weight", 0.0),
            risk.get("level", 0.0),
            any(row.get("years") for row in plan["periods"]),
        )

    @classmethod
    def of_network(cls, network: Network) -> "MoneyBasis":
        prices = {name: _block_prices(network, f"{name}_price") for name in _PRICED}
        ranges = {name: [float(figures.min()), float(figures.max())] for name, figures in prices.items()}
        horizon = network.horizon
        risk = horizon.risk_weight, horizon.risk_level
        return cls(ranges, *horizon.shape, horizon.discount_rate, *risk, bool(horizon.years))

    @property
    def is_discounted(self) -> bool:
        return self.periods > 1 and bool(self.discount_rate)

    @property
    def weighs_risk(self) -> bool:
        return self.scenarios > 1 and bool(self.risk_weight)

    def label(self, kind: str) -> str:
        """Such as "discounted, CO₂ priced". Empty where the objective is the cost.

        `kind` is cost, value (a scenario's), objective, or period (one period's part of a value).
        """
        priced = joined([word for name, word in _PRICED.items() if self.prices[name][1]])
        parts = []
        if self.is_discounted:
            parts.append("not discounted" if kind in ("cost", "period") else "discounted")
        if priced:
            parts.append(f"{priced} not priced" if kind == "cost" else f"{priced} priced")
        if self.weighs_risk and kind == "objective":
            parts.append("weighted for risk")
        return ", ".join(parts)

    def bracketed(self, kind: str) -> str:
        """The label, to follow a figure in a sentence."""
        return f" ({label})" if (label := self.label(kind)) else ""

    def price_range(self, name: str) -> str:
        return " to ".join(dict.fromkeys(f"{price:,.10g}" for price in self.prices[name]))

    def sentences(self, document: Row) -> list[str]:
        """What the totals and the objective are, in the units of that document."""
        totals = [f"sums over {counted(self.periods, 'period')}"] * (self.periods > 1)
        totals += [f"expected over {counted(self.scenarios, 'scenario')}"] * (self.scenarios > 1)
        totals += ["not discounted"] * self.is_discounted
        prices = [self._price(document, name) for name in _PRICED if self.prices[name][1]]
        steps = [f"adds {joined(prices)} to the cost"] if prices else []
        if self.is_discounted:
            span = "year" if self.has_years else "period"
            steps.append(f"is discounted at {percent(self.discount_rate)} a {span}")
        if self.weighs_risk:
            tail = percent(1 - self.risk_level)
            steps.append(f"puts {percent(self.risk_weight)} of its weight on the worst {tail} of outcomes")
        sentences = [f"Cost, CO₂ and water are {', '.join(totals)}."] if totals else []
        return sentences + ([f"The objective {joined(steps)}."] if steps else [])

    def _price(self, document: Row, name: str) -> str:
        price = f"{self.price_range(name)} {unit_of(document, 'cost')}".strip()
        return f"{_PRICED[name]} at {price} per {unit_of(document, name) or 'unit'}"


def price_settings(study: Study) -> Row:
    """For the record of a run: a figure only where one price holds throughout."""
    plan = study.plans[0]
    basis = MoneyBasis.of_plan(plan)
    axes = " or ".join(["period"] * (basis.periods > 1) + ["scenario"] * (basis.scenarios > 1))

    def setting(name: str) -> str | float | None:
        least, greatest = basis.prices[name]
        if study.front:
            return "not used on a front"
        if plan["format_version"] >= 3 and not plan["totals"]:
            return f"{basis.price_range(name)}, unless periods or changes set it"
        if least < greatest:
            return f"{basis.price_range(name)}, by {axes}"
        return None if plan["network"].get(f"{name}_price") is None else least

    return {f"{name}_price": setting(name) for name in _PRICED}


def _block_prices(network: Network, figure: str) -> Floats:
    """(periods, scenarios)"""
    prices = np.full(network.horizon.shape, getattr(network, figure), float)
    for change in network.horizon.changes:
        if change.figure == figure:
            cells = tuple(slice(None) if at == EACH else at for at in (change.period, change.scenario))
            prices[cells] = prices[cells] * change.factor if np.isnan(change.value) else change.value
    return prices
