"""Checks a solution.json against the tables, trusting none of its figures."""

import math
from collections import Counter
from collections.abc import Iterator

from gsc_hpc.model.audit import DUST, TOLERANCE, Audit, BlockTotals, audit
from gsc_hpc.model.audit.names import lane_name, said_of
from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.derived import capped
from gsc_hpc.model.gap import OPTIMAL_GAP, relative_gap
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.results.blocks.lookup import BlockLookup
from gsc_hpc.results.blocks.stated_figures import misstated_figures
from gsc_hpc.results.plan_lookup import Document, PlanLookup


def verify(network: Network, solution: Document) -> tuple[Audit, list[str]]:
    """The recomputed plan, and all that is wrong with it or with what `solution` states about it."""
    if caps := solution.get("run", {}).get("caps"):  # a point of a front
        network = capped(network, caps)
    if (network.blocks is not None) != (solution.get("format_version") == 3):
        one, other = ("network", "plan") if network.blocks else ("plan", "network")
        fault = f"The {one} has periods, scenarios or changes, and the {other} has none."
        return Audit((fault,)), [fault]
    if network.blocks:
        return _verify_blocks(network, network.blocks, solution)
    lookup = PlanLookup(network)
    checked = audit(network, lookup.plan(lookup.design(solution["sites"]), solution))
    faults = [*lookup.faults, *checked.violations]
    if not math.isnan(checked.objective):
        faults += _misstated_totals(solution, checked)
        totals = checked.blocks[0][0]
        dust = DUST * network.customers.demand.sum()
        rows = [(row, totals.supplied[node]) for node, row in lookup.supplier_rows.items()]
        for row, actual in rows + [(row, totals.throughput[site]) for site, row in lookup.site_rows.items()]:
            stated = row.get("throughput")
            if stated is None or not math.isclose(stated, actual, rel_tol=TOLERANCE, abs_tol=dust):
                faults.append(f"{row['type']} {row['id']} has a throughput of {actual:.10g}, not {stated}.")
        faults += [*lookup.misstated_weights(), *_misstated_trips(network, lookup.stated_trips(), totals)]
    return checked, faults


def _verify_blocks(network: Network, blocks: Blocks, solution: Document) -> tuple[Audit, list[str]]:
    lookup = BlockLookup(network, solution)
    checked = audit(network, lookup.plan)
    faults = [*lookup.faults, *checked.violations]
    if not math.isnan(checked.objective):
        faults += [
            *_misstated_totals(solution, checked),
            *misstated_figures(network, solution, lookup.plan, checked),
        ]
        for (period, scenario), trips in lookup.trips.items():
            misstated = _misstated_trips(network, trips, checked.blocks[period][scenario])
            faults += [said_of(blocks.name(period, scenario), fault) for fault in misstated]
    return checked, faults


def _misstated_totals(solution: Document, checked: Audit) -> Iterator[str]:
    for name in ("objective", *METRICS):
        stated, actual = solution.get(name), getattr(checked, name)
        if stated is None or not math.isclose(stated, actual, rel_tol=TOLERANCE):
            yield f"{name} is {actual:.10g}, not {stated}."
    bound, stated = solution.get("lower_bound"), solution.get("gap")
    if bound is not None and not bound <= checked.objective * (1 + TOLERANCE):
        yield f"lower_bound {bound} is above the plan's objective."
    gap = relative_gap(checked.objective, bound)
    if gap != stated and (gap is None or stated is None or not abs(gap - stated) <= TOLERANCE):
        yield f"gap is {gap}, not {stated}."
    if solution["status"] == "optimal" and (gap is None or gap > OPTIMAL_GAP * (1 + TOLERANCE)):
        yield "status is optimal, but the lower bound does not prove it."


def _misstated_trips(network: Network, trips: Counter[int], checked: BlockTotals) -> Iterator[str]:
    for lane, stated in trips.items():
        if stated != (actual := checked.trips.get(lane, 0)):
            yield f"{lane_name(network, lane)} takes {actual} trips, not {stated:g}."
