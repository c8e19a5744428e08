"""Today over periods and scenarios: the existing sites kept throughout, with the best flows through them."""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.analysis.baseline import FIGURES, baseline_network, saving, warn_of_no_time, why_not
from gsc_hpc.analysis.blocks.design_flows import Paths, flows_by, has_whole_lanes, whole_plan
from gsc_hpc.analysis.blocks.iteration import block_figures, each_block
from gsc_hpc.analysis.breakdown import Breakdown
from gsc_hpc.analysis.design_flows import MOST_SECONDS, best_flows
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.compile.blocks.data import BlockData
from gsc_hpc.errors import SolverError
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.gap import OPTIMAL_GAP
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Ints, Mask
from gsc_hpc.util.wording import capitalised

MOST_BREAKS = 20


class BlockBaseline(NamedTuple):
    network: Network  # at whose prices it was audited
    plan: BlockPlan | None = None  # None if today's sites cannot serve some block
    checked: Audit | None = None  # its violations are the limits and statuses that it goes against
    rerouted: "BlockBaseline | None" = None  # the same sites with flows that mend those, if there are such
    is_proven: bool = True  # that no flows through these sites are better
    failing: tuple[int, ...] = ()  # the scenarios that are not served
    reason: str = ""

    @property
    def is_feasible(self) -> bool:
        return self.checked is not None and not self.checked.violations


def solve_block_baseline(network: Network, has_kernels: bool, seconds: float | None) -> BlockBaseline | None:
    """None where no site exists, or `seconds` were too few. Limits and statuses play no part."""
    assert network.blocks
    if not network.options.existing.any():
        return None
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    bare, today = baseline_network(network)
    changes = tuple(change for change in network.blocks.changes if change.figure != "sites.status")
    bare = replace(bare, blocks=network.blocks.with_changes(changes))
    design = np.tile(today, (len(network.blocks.periods), 1))
    plan, is_proven = _with_best_suppliers(bare, design, deadline)
    if plan is None:
        paths = flows_by(deadline, bare, design, None, has_kernels)
        reason = paths and _complete_or_explain(bare, design, paths, deadline)
        if paths and reason:
            failing = tuple(scenario for scenario, path in enumerate(paths) if path is None)
            return BlockBaseline(network, failing=failing, reason=reason)
        if (plan := whole_plan(paths)) is None:
            warn_of_no_time()
            return None
    baseline = BlockBaseline(network, plan, checked := audit(network, plan), is_proven=is_proven)
    is_suspect = not checked.blocks or any(block.violations for row in checked.blocks for block in row)
    if is_suspect and (faults := audit(bare, plan).violations):
        raise SolverError(f"The plan for today's network failed its audit: {faults[0]}")
    on_flows = tuple(limit for limit in network.limits if limit.metric != "sites")
    if on_flows and checked.violations and not is_suspect:
        paths = flows_by(deadline, replace(bare, limits=on_flows), design, plan.suppliers, has_kernels)
        if (within := whole_plan(paths)) and not (checked := audit(network, within)).violations:
            return baseline._replace(rerouted=BlockBaseline(network, within, checked))
    return baseline


def _with_best_suppliers(bare: Network, design: Ints, deadline: float) -> tuple[BlockPlan | None, bool]:
    """A plan only where suppliers are to be chosen, which takes a MILP; and whether it is proven."""
    if not (bare.terms and bare.terms.suppliers.is_chosen.any()):
        return None, not has_whole_lanes(bare)
    from gsc_hpc.mip.milp import solve_milp

    data = BlockData(bare)
    allowed: Mask = data.permitted & (data.decisions.site < bare.first_site)
    allowed[np.arange(len(design))[:, None], data.of_options(design)] = True
    seconds = min(0.6 * (deadline - time.monotonic()), MOST_SECONDS)
    found = solve_milp(bare, seconds=seconds, allowed=allowed, strong=False)
    if not isinstance(found.plan, BlockPlan) or found.objective is None:
        return None, False
    return found.plan, (found.lower_bound or 0.0) >= found.objective * (1 - OPTIMAL_GAP)


def _complete_or_explain(bare: Network, design: Ints, paths: Paths, deadline: float) -> str:
    """Why the first block that has no flows has none. A path that a dive had only missed is filled in."""
    assert bare.blocks
    networks = BlockNetworks(bare)
    for scenario in [scenario for scenario, path in enumerate(paths) if path is None]:
        plans = []
        for period, sites in enumerate(design):
            block, left = networks.block(period, scenario), deadline - time.monotonic()
            if period and left < 0:
                return ""
            flows = best_flows(
                block, sites, has_kernels=False, seconds=None if left == math.inf else max(left, 0.1)
            )
            if flows.plan is None:
                where = capitalised(bare.blocks.name(period, scenario))
                return f"{where}: " * bool(where) + why_not(block) if flows.is_proven else ""
            plans.append(flows.plan)
        if time.monotonic() > deadline or (bare.terms and bare.terms.suppliers.is_chosen.any()):
            return ""  # its suppliers need not be those of the other scenarios
        paths[scenario] = tuple(plans)
    return ""


def block_comparison(network: Network, baseline: BlockBaseline, totals: dict[str, float]) -> dict[str, Any]:
    """The `today` of solution.json, for a plan with these totals."""
    assert network.blocks
    blocks = network.blocks
    if baseline.plan is None or baseline.checked is None:
        return {
            "serves_demand": False,
            "reason": baseline.reason,
            "failing_scenarios": [
                blocks.scenarios[each] for each in baseline.failing if blocks.has_scenarios
            ],
            "failing_probability": min(math.fsum(blocks.probability[list(baseline.failing)]), 1.0),
        }
    checked, breakdown = _at_prices_of(network, baseline), Breakdown(network)
    for block in each_block(network, baseline.plan):
        breakdown.add(PlanCharges(block.network, block.plan), float(blocks.probability[block.scenario]))
    savings = {name: saving(getattr(checked, name), totals[name]) for name in FIGURES}
    means = {name: (dot(block_figures(checked, name), blocks.probability)).tolist() for name in FIGURES}
    within = _at_prices_of(network, baseline.rerouted) if baseline.rerouted else None
    doubt = "Today's flows are the best found, and not proven: better ones would lower the saving."
    return {
        "serves_demand": True,
        **{name: getattr(checked, name) for name in FIGURES},
        "saving": savings,
        "breaks": list(baseline.checked.violations[:MOST_BREAKS]),
        "within_limits": within and {name: getattr(within, name) for name in FIGURES},
        "breakdown": breakdown.rows(),
        "is_proven": baseline.is_proven,
        "least_saving": savings["objective"] if baseline.is_proven else None,
        "note": None if baseline.is_proven else doubt,
        "periods": [
            {"id": key, **{name: means[name][period] for name in FIGURES}}
            for period, key in enumerate(blocks.periods)
            if blocks.has_periods
        ],
        "scenarios": [
            {"id": key, "value": value}
            for key, value in zip(blocks.scenarios, checked.values, strict=True)
            if blocks.has_scenarios
        ],
    }


def _at_prices_of(network: Network, baseline: BlockBaseline) -> Audit:
    """A point of a front has other prices than the network that today was solved for."""
    assert baseline.plan and baseline.checked
    return baseline.checked if network is baseline.network else audit(network, baseline.plan)
