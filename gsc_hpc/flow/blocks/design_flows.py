"""Until its importers have moved."""

from typing import Any

from gsc_hpc.flow import design_flows

with_stress_tests_rerouted = design_flows.with_stress_tests_rerouted


def flows_of_design(*arguments: Any, **options: Any) -> design_flows.Paths:
    return design_flows.best_flows(*arguments, **options).paths
