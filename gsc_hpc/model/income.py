"""Revenue and traded limits, put so that no charge is negative.

    revenue = Σ price × ordered − Σ price × unserved
    trading = what is bought − surplus_value × allowance

The two constants are the most that a scenario can earn. Solvers minimise the *inner* objective, which is the
true one plus `objective_offset`, and is never negative.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.util.arrays import Floats


class Constants(NamedTuple):
    offset: float  # the inner objective less the true one
    fixed_charge: Floats  # (scenarios,) added to each one's inner value; all 0 unless CVaR compares them


def is_passable(limit: Limit) -> bool:
    return limit.excess_cost < np.inf


def is_soft(limit: Limit) -> bool:
    return is_passable(limit) or limit.surplus_value > 0


def allowance(limit: Limit) -> float:
    """What could be sold if the limit's figure were 0."""
    return limit.max if limit.surplus_value > 0 and 0 < limit.max < np.inf else 0.0


def has_income_or_trading(network: Network) -> bool:
    return network.price is not None or any(map(is_soft, network.limits))


def order_prices(network: Network) -> Floats | None:
    """(periods, scenarios, orders) what a unit earns, shaped like `Blocks.quantity`."""
    blocks = network.horizon
    price = network.price if blocks.price is None else blocks.price
    return None if price is None else np.broadcast_to(price, blocks.quantity.shape)


def most_income(network: Network) -> Floats:
    """(scenarios,) discounted, if every order were delivered and every allowance sold."""
    blocks = network.horizon
    income = np.zeros(blocks.shape)
    if (price := order_prices(network)) is not None:
        income += np.array(
            [(own * sold).sum(axis=1) for own, sold in zip(price, blocks.quantity, strict=True)]
        )
    for limit in network.limits:
        period = slice(None) if limit.period == EACH else -1 if limit.period == POOLED else limit.period
        scenario = slice(None) if limit.scenario in (EACH, POOLED) else limit.scenario
        income[period, scenario] += limit.surplus_value * allowance(limit)
    return np.asarray((income * blocks.discount[:, None]).sum(axis=0))


def constants(network: Network) -> Constants:
    """An expected value moves by the expected constant. CVaR moves only by one that all scenarios share."""
    blocks = network.horizon
    income = most_income(network)
    if blocks.risk_weight == 0:
        return Constants(float((blocks.probability * income).sum()), np.zeros(len(income)))
    offset = float(income[blocks.probability > 0].max())
    return Constants(offset, np.maximum(offset - income, 0.0))


def objective_offset(network: Network) -> float:
    return constants(network).offset if has_income_or_trading(network) else 0.0


def without_income(network: Network) -> Network:
    """The same plans, with no revenue and no trading. A limit that may be passed is left without bounds."""
    if not has_income_or_trading(network):
        return network
    return replace(
        network,
        limits=tuple(map(_untraded, network.limits)),
        optional=network.optional and network.optional._replace(price=None),
        blocks=network.blocks and network.blocks._replace(price=None),
    )


def _untraded(limit: Limit) -> Limit:
    if is_passable(limit):
        limit = replace(limit, max=np.inf, min=-np.inf)
    return replace(limit, excess_cost=np.inf, surplus_value=0.0)
