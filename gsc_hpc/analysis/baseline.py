"""The baseline, "today" in reports: the existing sites kept throughout, with the best flows through them."""

import logging
import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.analysis.breakdown import Breakdown
from gsc_hpc.analysis.design_flows import best_flows, on_usable_lanes
from gsc_hpc.analysis.idle_sites import existing_design
from gsc_hpc.analysis.infeasibility.quick import why_sites_cannot_serve, why_sites_fail_over_time
from gsc_hpc.analysis.per_block import block_figures, each_block
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.analysis.rule_figures import columns_of, given_constraints
from gsc_hpc.errors import SolverError
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.audit.brief import brief_violations
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.derived import has_stock_or_returns, with_figures, with_horizon, with_options
from gsc_hpc.model.income import is_passable, is_soft
from gsc_hpc.model.limit_rows import is_on_design
from gsc_hpc.model.network import METRICS, Network, Status
from gsc_hpc.model.plan import CLOSED, BlockPlan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Ints
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.formatting import figure
from gsc_hpc.util.wording import capitalised

FIGURES = ("objective", *METRICS)
MOST_REASONS = 3
MOST_BREAKS = 20  # over periods and scenarios
USUAL_SECONDS = 10.0  # for flows that take a MILP


class Baseline(NamedTuple):
    network: Network  # at whose prices it was audited
    plan: BlockPlan | None = None  # None if today's sites cannot serve some block
    checked: Audit | None = None  # its violations are the limits and statuses that it goes against
    rerouted: "Baseline | None" = None  # the same sites with flows that mend those, if there are such
    bound: float | None = (
        None  # on the objective of all flows through these sites, if the plan's are unproven
    )
    failing: tuple[int, ...] = ()  # the scenarios that are not served
    reason: str = ""

    @property
    def is_feasible(self) -> bool:
        return self.checked is not None and not self.checked.violations


def baseline_network(network: Network) -> tuple[Network, Ints]:
    """With no limit that it can break, and only the existing sites; and its design for one period."""
    design = existing_design(network)
    status = np.where(design == CLOSED, Status.CLOSED, Status.OPEN).astype(np.int8)
    # Today's flows heed what is traded. A max that only sells a surplus may be passed at the same price.
    traded = tuple(
        x if is_passable(x) else replace(x, excess_cost=x.surplus_value) for x in network.limits if is_soft(x)
    )
    bare = replace(network, sites=replace(network.sites, status=status), limits=traded)
    if (suppliers := network.supplier_rules).status.any():  # none is marked as existing, so any may be used
        bare = with_figures(bare, {"supplier_rules.status": np.zeros_like(suppliers.status)})
    if changes := network.horizon.changes:
        bare = with_horizon(bare, bare.horizon.with_changes(x for x in changes if x.figure != "sites.status"))
    return bare, design


def baseline_seconds(clock: Clock, is_repeatable: bool) -> float | None:
    """What `solve_baseline` may take, in a run with this clock."""
    if (patience := clock.patience) is None:
        return None if is_repeatable else USUAL_SECONDS
    return min(patience, 0.4 + 0.05 * clock.limit, USUAL_SECONDS + 0.01 * clock.limit)


def solve_baseline(network: Network, has_kernels: bool, seconds: float | None = None) -> Baseline | None:
    """None where no site exists, or `seconds` were too few.

    Limits and statuses play no part, so that today is the same whatever is asked of the future.
    """
    if not network.options.existing.any():
        return None
    started = time.monotonic()
    bare, today = baseline_network(network)
    design = np.tile(today, (len(network.horizon.periods), 1))
    on_flows = tuple(limit for limit in network.limits if not (is_on_design(limit) or is_passable(limit)))
    flows = best_flows(bare, design, has_kernels, seconds, is_last=not on_flows)
    if flows.plan is None and flows.is_proven:
        where = capitalised(network.horizon.name(flows.period, flows.failing[0]))
        if has_stock_or_returns(network):
            running, _ = on_usable_lanes(_without_new_options(replace(bare, limits=())), design)
            if reasons := why_sites_fail_over_time(running):
                return Baseline(network, failing=flows.failing, reason=" ".join(reasons[:MOST_REASONS]))
            why = "The existing sites cannot meet every order within the rules on stock and returns."
        else:
            why = _why_not(BlockNetworks(replace(bare, limits=())).block(flows.period, flows.failing[0]))
        return Baseline(network, failing=flows.failing, reason=f"{where}: " * bool(where) + why)
    if flows.plan is None:
        logging.getLogger("gsc_hpc").warning(
            "No flows through today's sites were found in the time, so there is no saving to show."
        )
        return None
    checked = audit(network, flows.plan)
    bound = None if flows.is_proven else min(flows.bound - flows.offset, checked.objective)
    baseline = Baseline(network, flows.plan, checked, bound=bound)
    if not checked.blocks or any(block.violations for row in checked.blocks for block in row):
        if faults := audit(bare, flows.plan).violations:  # otherwise it only goes against a status
            raise SolverError(f"The plan for today's network failed its audit: {faults[0]}")
    elif on_flows and checked.violations:
        left = None if seconds is None else seconds - (time.monotonic() - started)
        limits = (*on_flows, *filter(is_passable, network.limits))
        within = best_flows(replace(bare, limits=limits), design, has_kernels, left, flows.plan).plan
        if within and (rerouted := Baseline(network, within, audit(network, within))).is_feasible:
            return baseline._replace(rerouted=rerouted)
    return baseline


def comparison(network: Network, baseline: Baseline, totals: dict[str, float]) -> dict[str, Any]:
    """The `today` of solution.json, for a plan with these totals. Each format adds keys to the one before."""
    horizon = network.horizon
    version = network.format_version
    if baseline.plan is None:
        failing = {
            "failing_scenarios": [
                horizon.scenarios[each] for each in baseline.failing if horizon.has_scenarios
            ],
            "failing_probability": min(math.fsum(horizon.probability[list(baseline.failing)]), 1.0),
        }
        return {"serves_demand": False, "reason": baseline.reason} | (failing if version == 3 else {})
    assert baseline.checked
    checked = _at_prices_of(network, baseline)
    breakdown = Breakdown(network)
    for block in each_block(network, baseline.plan):
        totals_of_block = baseline.checked.blocks[block.period][block.scenario]
        charges = PlanCharges(block.network, block.plan, totals_of_block)
        breakdown.add(charges, float(horizon.probability[block.scenario]))
    breaks = brief_violations(baseline.network, baseline.checked)
    within = _at_prices_of(network, baseline.rerouted) if baseline.rerouted else None
    today = {
        "serves_demand": True,
        **_figures(checked),
        **_income(network, checked),
        "saving": {name: saving(getattr(checked, name), totals[name]) for name in FIGURES},
        "breaks": breaks[: MOST_BREAKS if version == 3 else None],
        "within_limits": within and _figures(within) | _income(network, within),
        "breakdown": breakdown.rows(),
    }
    if version >= 2:
        today |= _doubt(baseline, checked.objective, totals["objective"], has_figures=version == 2)
    if version >= 3:
        means = {name: dot(block_figures(checked, name), horizon.probability).tolist() for name in FIGURES}
        today["periods"] = [
            {"id": key, **{name: means[name][period] for name in FIGURES}}
            for period, key in enumerate(horizon.periods)
            if horizon.has_periods
        ]
        today["scenarios"] = [
            {"id": key, "value": value}
            for key, value in zip(horizon.scenarios, checked.values, strict=True)
            if horizon.has_scenarios
        ]
    return today


def saving(before: float, after: float) -> float:
    return before - after if abs(before - after) > 1e-9 * abs(before) else 0.0


def _figures(checked: Audit) -> dict[str, float]:
    return {name: getattr(checked, name) for name in FIGURES}


def _income(network: Network, checked: Audit) -> dict[str, float]:
    revenue = {} if network.price is None else {"revenue": checked.revenue}
    return revenue | ({"trading": checked.trading} if any(map(is_soft, network.limits)) else {})


def _at_prices_of(network: Network, baseline: Baseline) -> Audit:
    """A point of a front has other prices than the network that today was solved for."""
    assert baseline.plan and baseline.checked
    return baseline.checked if network is baseline.network else audit(network, baseline.plan)


def _doubt(baseline: Baseline, objective: float, planned: float, has_figures: bool) -> dict[str, Any]:
    """How far the saving may be overstated. A point of a front has other prices than the bound."""
    assert baseline.checked
    if baseline.bound is None:
        return {"is_proven": True, "least_saving": saving(objective, planned), "note": None}
    least = None
    effect = "would lower the saving"
    if has_figures:
        least = baseline.bound - planned if math.isclose(objective, baseline.checked.objective) else None
        most = figure(baseline.checked.objective - baseline.bound)
        effect = f"could lower today's objective by up to {most}, and the saving with it"
    note = f"Today's flows are the best found, and not proven: better ones {effect}."
    return {"is_proven": False, "least_saving": least, "note": note}


def _without_new_options(network: Network) -> Network:
    """They keep their rows, with no capacity."""
    options = network.options
    return replace(
        network, options=replace(options, capacity=np.where(options.existing, options.capacity, 0.0))
    )


def _why_not(block: Network) -> str:
    """For one block of the baseline's network."""
    options = block.options
    today = _without_new_options(block)
    if block.format_version == 2:  # an option that does not exist must not lend the site its least of 0
        keep = options.existing | ~np.isin(options.site, options.site[options.existing])
        today = with_options(block, keep)
    reasons = " ".join(why_sites_cannot_serve(today)[:MOST_REASONS])
    rules = " within the rules on sources, distances and volumes" * (block.format_version == 2)
    if columns := columns_of(given_constraints(block)):
        rules += f", such as {' and '.join(columns)}"
    return reasons or f"The existing sites and their lanes cannot carry every order{rules}."
