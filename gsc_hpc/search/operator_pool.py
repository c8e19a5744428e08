"""The fast preset's choice of operator, by probability matching on recent success for the work spent."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import CREDIT_DECAY, OTHER_PAIR_ODDS, PRIOR_SHARE, STRENGTHS
from gsc_hpc.search.params import SearchParams
from gsc_hpc.util.arrays import Floats

MUTATION, CROSSOVER, BOTH = KINDS = range(3)
SUCCESS, WORK = 0, 1  # the first axis of a credit
FORGOTTEN = 1e-100  # successes that have decayed so far would vanish when squared


class Operator(NamedTuple):
    kind: int
    pair: int  # of the pool, which gives the strength
    is_confined: bool = False  # whether the child's local search keeps to its parents' choices


def new_credit() -> Floats:
    """(2, kinds, pairs) decaying sums of SUCCESS and WORK."""
    return np.zeros((2, len(KINDS), len(STRENGTHS)))


def chances(credit: Floats, prior: Floats) -> Floats:
    """The prior chances, each times the square of its rate of success, from (2, n) sums.

    A rate is drawn towards the mean, the more so the less its operator was used.
    """
    prior = prior / prior.sum()
    if credit[SUCCESS].max() < FORGOTTEN:
        return prior
    mean = credit.mean(axis=1) / 4
    matched = prior * ((credit[SUCCESS] + mean[SUCCESS]) / (credit[WORK] + mean[WORK])) ** 2
    return np.asarray(PRIOR_SHARE * prior + (1 - PRIOR_SHARE) * matched / matched.sum())


def draw_operator(
    credit: Floats, params: SearchParams, stagnation: int, rng: np.random.Generator
) -> Operator:
    """The kind, then the pair, whose prior is highest for the one that the paper would use by now.

    Mutation and crossover pay at different strengths, so the kinds that mutate keep a record of their own.
    A crossover alone is confined, except in the strongest pair, which may still bring in new sites.
    """
    crossing, mutating, scheduled = params.crossover_rate, params.mutation_rate, params.operator(stagnation)
    kinds = np.array([1 - crossing, crossing * (1 - mutating), crossing * mutating])
    if not params.is_adaptive:
        return Operator(_roulette(kinds, rng), scheduled)
    kind = _roulette(chances(credit.sum(axis=2), kinds), rng)
    by_pair = credit[:, CROSSOVER] if kind == CROSSOVER else credit[:, MUTATION] + credit[:, BOTH]
    prior = OTHER_PAIR_ODDS ** np.abs(np.arange(len(STRENGTHS)) - scheduled)
    pair = _roulette(chances(by_pair, prior), rng)
    return Operator(kind, pair, kind == CROSSOVER and pair < len(STRENGTHS) - 1)


def _roulette(chances: Floats, rng: np.random.Generator) -> int:
    return int(np.searchsorted(np.cumsum(chances)[:-1], rng.random(), side="right"))


def reward(credit: Floats, operator: Operator, success: float, work: int) -> None:
    credit *= 1 - CREDIT_DECAY
    credit[:, operator.kind, operator.pair] += success, work
