"""A small network with more scenarios than the islands' sample, so that they are spread over tasks."""

from functools import cache

import gsc_hpc
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions

SIZE, OPTIONS = (2, 3, 5, 10), GeneratorOptions(scenarios=70, outages=0.15, co2_shocks=0.3, risk_weight=0.3)
SETTINGS = {"seed": 2, "generations": 30, "gap": 0}


def solve(**settings):
    return gsc_hpc.solve(generated_network(SIZE, 1, OPTIONS), **SETTINGS | settings)


def fingerprint(result):
    return result.flows, result.lower_bound, result.run["evaluations"]


@cache
def on_one_worker():
    return fingerprint(solve(workers=1))
