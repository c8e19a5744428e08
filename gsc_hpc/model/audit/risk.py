"""The mean and the tail of a discrete distribution."""

from collections.abc import Sequence
from math import fsum

_ROUNDING = 1e-9  # of a sum of probabilities


def expectation(values: Sequence[float], probability: Sequence[float]) -> float:
    return fsum(value * chance for value, chance in zip(values, probability, strict=True))


def value_at_risk(values: Sequence[float], probability: Sequence[float], level: float) -> float:
    """The least value that is exceeded with a probability of at most 1 − level."""
    reached = 0.0
    for value, chance in sorted(zip(values, probability, strict=True)):
        reached += chance
        if chance and reached >= level - _ROUNDING:
            return value
    return max(value for value, chance in zip(values, probability, strict=True) if chance)


def tail_shares(values: Sequence[float], probability: Sequence[float], level: float) -> list[float]:
    """Each scenario's share of the worst 1 − level of the probability. CVaR is the mean under these."""
    shares, tail = [0.0] * len(values), max(1 - level, 1e-300)
    left = tail
    for scenario in sorted(range(len(values)), key=lambda scenario: -values[scenario]):
        if left <= 1e-12 * tail:
            break
        taken = min(probability[scenario], left)
        shares[scenario], left = taken / tail, left - taken
    return shares
