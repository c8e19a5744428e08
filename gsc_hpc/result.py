"""What a user gets back: an audited plan under the tables' own names."""

import logging
import os
import platform
import sys
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from gsc_hpc import __version__
from gsc_hpc.analysis.cost_to_serve import cost_to_serve
from gsc_hpc.clock import Clock
from gsc_hpc.errors import SolverError
from gsc_hpc.network.audit import audit
from gsc_hpc.network.model import METRICS, Network
from gsc_hpc.network.plan import CLOSED, Plan
from gsc_hpc.outcome import Outcome, Progress
from gsc_hpc.settings import Settings
from gsc_hpc.tables.results import write_result

OPTIMAL_GAP = 1e-6

Row = dict[str, Any]


@dataclass(frozen=True)
class Result:
    """The content of solution.json and the files beside it. Without a plan, every figure is None."""

    status: str  # optimal, feasible, infeasible or no_solution
    objective: float | None = None
    cost: float | None = None
    co2: float | None = None
    water: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    sites: list[Row] = field(default_factory=list, repr=False)
    flows: list[Row] = field(default_factory=list, repr=False)
    production: list[Row] = field(default_factory=list, repr=False)
    customers: list[Row] = field(default_factory=list, repr=False)
    history: list[Progress] = field(default_factory=list, repr=False)
    run: Row = field(default_factory=dict, repr=False)

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write the result files, replacing those of an earlier result."""
        write_result(self, Path(directory))


def conclude(network: Network, settings: Settings, outcome: Outcome, clock: Clock) -> Result:
    """Audit a method's outcome and judge its status."""
    plan, run = outcome.plan, _run_record(network, settings, outcome)
    if plan is None:
        status, bound = ("infeasible", None) if outcome.infeasible else ("no_solution", outcome.lower_bound)
        bound = _valid_bound(bound, float("inf"))
        return Result(status, lower_bound=bound, seconds=clock.elapsed, history=outcome.history, run=run)
    checked = audit(network, plan)
    if checked.violations:
        raise SolverError("\n".join(["The plan found failed its audit:", *checked.violations[:10]]))
    bound = _valid_bound(outcome.lower_bound, checked.objective)
    gap = relative_gap(checked.objective, bound)
    generation = max([outcome.generations, *(row.generation for row in outcome.history)])
    return Result(
        "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible",
        *(checked.objective, checked.cost, checked.co2, checked.water, bound, gap),
        sites=_site_rows(network, plan, checked.throughput),
        flows=_flow_rows(network, plan),
        production=_production_rows(network, plan),
        customers=_customer_rows(network, plan),
        history=[*outcome.history, Progress(clock.elapsed, generation, checked.objective, bound)],
        seconds=clock.elapsed,
        run=run,
    )


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return max(objective - bound, 0.0) / objective if objective > 0 else 0.0


def _valid_bound(bound: float | None, objective: float) -> float | None:
    if objective == 0:
        return 0.0  # no charge is negative
    if bound is None or not abs(bound) < float("inf"):
        return None
    if bound > objective * (1 + OPTIMAL_GAP):
        logging.getLogger("gsc_hpc").warning("A lower bound above the plan's objective was discarded.")
        return None
    return min(max(float(bound), 0.0), objective)


def _run_record(network: Network, settings: Settings, outcome: Outcome) -> Row:
    versions = {"gsc-hpc": __version__, "python": platform.python_version()}
    for package in ("numpy", "numba", "mip", "cbcbox", "highspy", "distributed"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    if settings.backend == "spark" and "pyspark" in sys.modules:  # spark-submit's copy has no metadata
        versions["pyspark"] = sys.modules["pyspark"].__version__
    return asdict(settings) | {
        "generation_limit": settings.generations,
        "generations": int(outcome.generations),
        "evaluations": int(outcome.evaluations),
        "workers": settings.cores,
        "interrupted": outcome.interrupted,
        **outcome.details,
        "versions": versions,
        "input_hash": network.digest,
    }


def _site_rows(network: Network, plan: Plan, throughput: tuple[float, ...]) -> list[Row]:
    options = network.options
    today = {int(options.site[row]): int(row) for row in options.existing.nonzero()[0]}
    return [
        {
            "id": network.sites.ids[site],
            "type": network.node_types[network.first_site + site],
            "open": option != CLOSED,
            "option": None if option == CLOSED else options.names[option] or None,
            "throughput": throughput[site],
            "change": _change(today.get(site, CLOSED), option),
            "name": network.sites.names[site],
        }
        for site, option in enumerate(plan.design.tolist())
    ]


def _change(before: int, after: int) -> str:
    if before == CLOSED:
        return "unused" if after == CLOSED else "opened"
    return "closed" if after == CLOSED else "kept" if after == before else "converted"


def _flow_rows(network: Network, plan: Plan) -> list[Row]:
    lanes, ids, types = network.lanes, network.node_ids, network.node_types
    columns = (column[plan.lanes].tolist() for column in (lanes.origin, lanes.destination, lanes.mode))
    return [
        {
            "origin": ids[origin],
            "origin_type": types[origin],
            "destination": ids[destination],
            "destination_type": types[destination],
            "mode": lanes.mode_names[mode] or None,
            "quantity": quantity,
        }
        for origin, destination, mode, quantity in zip(*columns, plan.quantity.tolist(), strict=True)
        if quantity
    ]


def _production_rows(network: Network, plan: Plan) -> list[Row]:
    energy = network.energy
    return [
        {"plant": network.sites.ids[site], "energy": name, "quantity": quantity}
        for site, name, quantity in zip(energy.site, energy.names, plan.production.tolist(), strict=True)
        if quantity
    ]


def _customer_rows(network: Network, plan: Plan) -> list[Row]:
    customers, shares = network.customers, cost_to_serve(network, plan)
    figures = customers.demand.tolist(), shares.tolist(), (shares @ network.prices).tolist()
    return [
        {
            "id": key,
            "name": name,
            "demand": demand,
            **dict(zip(METRICS, share, strict=True)),
            "objective": total,
        }
        for key, name, demand, share, total in zip(customers.ids, customers.names, *figures, strict=True)
    ]
