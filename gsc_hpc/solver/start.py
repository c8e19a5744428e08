"""A warm start: an earlier plan, carried over to a network that may have changed since."""

import logging
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from gsc_hpc.analysis.design_flows import best_flows
from gsc_hpc.errors import InputError
from gsc_hpc.model.accounting import sent_by
from gsc_hpc.model.audit import audit
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.derived import has_stock_or_returns
from gsc_hpc.model.gap import is_below
from gsc_hpc.model.network import Network, Status
from gsc_hpc.model.plan import CLOSED, BlockPlan, Plan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.results.files import find_solution, read_solution
from gsc_hpc.results.plan_lookup import Document, PlanLookup, SolutionBlocks
from gsc_hpc.results.result import Result
from gsc_hpc.util.arrays import Ints


def read_start(path: Path) -> dict[str, Any]:
    return read_solution(find_solution(path, "a start is read"), "start from")


def start_solution(start: Result | str | os.PathLike[str]) -> dict[str, Any]:
    if isinstance(start, str | os.PathLike):
        return read_start(Path(start))
    if not isinstance(start, Result):
        raise TypeError(f"start takes a Result or the path of one, not {type(start).__name__}")
    if start.objective is None:
        raise InputError(f"start holds no plan to start from; its status is {start.status!r}.")
    return vars(start)


def carry_over(network: Network, solution: Mapping[str, Any]) -> BlockPlan:
    """The plan of a solution, matched by id. Its flows need not be feasible any more.

    A new site, or chosen supplier, is closed. A site's status wins over the plan. A site that must run,
    or whose option has gone, takes its largest option. A new period or scenario takes the plan of the one
    before it, or else the solution's first.
    """
    rows, lookup = SolutionBlocks(solution), PlanLookup(network)
    periods, scenarios = (
        list(rows.sites) or [""],
        [row["id"] for row in solution.get("scenarios") or ()] or [""],
    )
    lookup.design(rows.sites[periods[0]])
    if not lookup.site_rows:
        logging.getLogger("gsc_hpc").warning("The plan to start from has none of this network's sites.")
    networks = BlockNetworks(network)
    cases = _matched(network.horizon.scenarios, scenarios)
    return BlockPlan(
        tuple(
            _carried_period(
                lookup,
                (networks.block(period, scenario) for scenario in range(len(cases))),
                (rows.block(earlier, case) for case in cases),
            )
            for period, earlier in enumerate(_matched(network.horizon.periods, periods))
        )
    )


def _matched(ids: Sequence[str], earlier: Sequence[str]) -> list[str]:
    """For each id, the one of `earlier` that stands for it. Where none is the same, they go by position."""
    known = set(earlier)
    if known.isdisjoint(ids):
        return [earlier[min(place, len(earlier) - 1)] for place in range(len(ids))]
    return list(accumulate(ids, lambda last, key: key if key in known else last, initial=earlier[0]))[1:]


def _carried_period(
    lookup: PlanLookup, blocks: Iterable[Network], solutions: Iterable[Document]
) -> tuple[Plan, ...]:
    """A plan for each of one period's blocks, all with the same design and suppliers."""
    plans: list[Plan] = []
    for network, solution in zip(blocks, solutions, strict=True):
        lookup = lookup.for_block(network)
        design = plans[0].design if plans else _carried_design(lookup, solution["sites"])
        plans.append(lookup.plan(design, solution))
    if (runs := plans[0].suppliers) is None:
        return tuple(plans)
    status = network.supplier_rules.status
    is_used = np.any([sent_by(network, plan)[: network.first_site] > 0 for plan in plans], axis=0)
    runs = (runs | is_used | (status == Status.OPEN)) & (status != Status.CLOSED)
    return tuple(replace(plan, suppliers=runs) for plan in plans)


def _carried_design(lookup: PlanLookup, rows: list[Document]) -> Ints:
    options, status = lookup.network.options, lookup.network.sites.status
    design, runs = lookup.design(rows), status == Status.OPEN
    runs[[site for site, row in lookup.site_rows.items() if row["open"]]] = True
    for site in np.flatnonzero(runs & (design == CLOSED)):
        own = np.flatnonzero(options.site == site)
        design[site] = own[np.argmax(options.capacity[own])]
    design[status == Status.CLOSED] = CLOSED
    return design


def no_worse_than(
    start: BlockPlan, network: Network, output: SolverOutput, has_kernels: bool
) -> SolverOutput:
    """However soon a run ends, it does not lose to a start that is still feasible."""
    if (objective := _objective(network, start)) == math.inf:
        return output
    if output.plan is not None:
        stated = output.history[-1].objective if output.history else None
        if stated is not None and not is_below(objective, stated):
            return output  # it is audited once, for the result
        checked = audit(network, output.plan)
        if checked.violations or not is_below(objective, checked.objective):
            return output  # a solver's fault must be reported
    if network.format_version == 1 and not output.interrupted:
        # Shadow prices are of the design's best flow, which the old one need not be.
        rerouted = best_flows(network, start.design, has_kernels).plan
        start = rerouted if rerouted and _objective(network, rerouted) <= objective else start
    return replace(output, plan=start, limit_prices=None, infeasible=False)


def _objective(network: Network, plan: BlockPlan) -> float:
    # After most changes to a network, its first block says enough.
    has_many = math.prod(network.horizon.shape) > 1 and not has_stock_or_returns(network)
    if has_many and audit(BlockNetworks(network).block(0, 0), plan.plans[0][0]).violations:
        return math.inf
    checked = audit(network, plan)
    return math.inf if checked.violations else checked.objective
