"""The estimators by themselves, on simulated costs whose true figures are known.

`python -m tests.studies.test_estimates` prints the tables in docs/how-it-works/measurements.md.
"""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from gsc_hpc.studies.evaluation.estimates import objective_terms, ratio, risk_estimate, t_quantile
from gsc_hpc.studies.evaluation.optimism import OwnSample, optimism

LEVEL = 0.9
COSTS = {"normal": stats.norm(100, 10), "lognormal": stats.lognorm(0.5, scale=100)}


def verdict(own, fresh, weight=0.0, probability=None):
    probability = np.full(len(own), 1 / len(own)) if probability is None else probability
    return optimism(OwnSample(own, probability), fresh, np.arange(len(fresh)), weight, LEVEL, 0.95)


def verdict_shares(costs, own, trials, weight=0.0, shift=0.0, probability=None, fresh=500):
    draws = costs.rvs((trials, own + fresh), random_state=np.random.default_rng(1))
    found = Counter(verdict(x[:own] - shift, x[own:], weight, probability)["verdict"] for x in draws)
    return {name: found[name] / trials for name in ("flattered", "harder")}


def coverage(costs, samples, trials, weight, estimate=risk_estimate):
    cvar = costs.expect(lb=costs.ppf(LEVEL), conditional=True)
    truth = (1 - weight) * costs.mean() + weight * cvar
    draws = costs.rvs((trials, samples), random_state=np.random.default_rng(2))
    found = (estimate(x, np.arange(samples), weight, LEVEL, 0.95) for x in draws)
    return sum(each.low <= truth <= each.high for each in found) / trials


@pytest.mark.parametrize(("own", "weight"), [(10, 0.0), (50, 0.0), (50, 0.5), (200, 0.5)])
def test_a_fair_sample_is_seldom_said_to_flatter(own, weight):
    assert verdict_shares(COSTS["lognormal"], own, 400, weight)["flattered"] <= 0.045


def test_a_few_likely_scenarios_count_as_a_small_sample():
    probability = np.append([0.3, 0.3], np.full(48, 0.4 / 48))
    assert verdict_shares(COSTS["normal"], 50, 400, probability=probability)["flattered"] <= 0.045


def test_a_sample_that_flatters_is_caught():
    assert verdict_shares(COSTS["normal"], 50, 200, shift=5)["flattered"] >= 0.8


def test_the_interval_is_welchs():
    random = np.random.default_rng(3)
    own = random.normal(100, 20, 12)
    fresh = random.normal(110, 10, 80)
    expected = stats.ttest_ind(fresh, own, equal_var=False).confidence_interval()
    found = verdict(own, fresh)
    assert (found["low"], found["high"]) == pytest.approx(tuple(expected))


def test_a_forecast_has_no_variance():
    found = verdict(np.array([1.0]), np.array([2.0, 4.0, 6.0]))
    assert found["high"] == pytest.approx(3 + t_quantile(0.95, 2) * 2 / math.sqrt(3))


@pytest.mark.parametrize(("own", "figure"), [(199, "expected_value"), (200, "objective")])
def test_a_thin_tail_is_not_compared(own, figure):
    assert verdict(np.arange(own, dtype=float), np.arange(500.0), 0.5)["figure"] == figure


def test_cvar_has_an_interval_only_from_a_tail_of_twenty():
    thin = risk_estimate(np.arange(100.0), np.arange(100), 1.0, LEVEL, 0.95)
    assert thin == (pytest.approx(94.5), None, None)
    assert 0.88 <= coverage(COSTS["lognormal"], 200, 400, 1.0) <= 0.98


if __name__ == "__main__":

    def with_any_tail(values, batch, weight, level, confidence):
        return ratio(objective_terms(values, weight, level), np.ones(len(values)), batch, confidence)

    for name, costs in COSTS.items():
        for own, weight in ((10, 0), (50, 0), (200, 0), (50, 0.5), (200, 0.5)):
            print(name, f"own {own}, risk_weight {weight}:", verdict_shares(costs, own, 4000, weight))
        for samples, weight in ((50, 0), (500, 0), (200, 1), (500, 1)):
            print(name, f"{samples} samples, risk_weight {weight}:", coverage(costs, samples, 4000, weight))
        print(name, "CVaR of 50 samples, withheld:", coverage(costs, 50, 4000, 1, with_any_tail))
