"""What a user gets back: an audited plan under the tables' own names."""

import os
import platform
import sys
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from gsc_hpc import __version__
from gsc_hpc.analysis.as_is.shares import share_rows
from gsc_hpc.analysis.idle_sites import settled_output
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.gap import OPTIMAL_GAP, checked_bound, contradicts, relative_gap, report_contradiction
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import as_block_plan
from gsc_hpc.model.solver_output import Progress, SolverOutput
from gsc_hpc.results.audited_tables import network_tables, place_rows
from gsc_hpc.results.columns import TABLES, TOTALS
from gsc_hpc.results.files import write_result
from gsc_hpc.results.formats import Format
from gsc_hpc.results.hand_over import HandOver
from gsc_hpc.results.hand_over_files import further_columns, if_current
from gsc_hpc.results.notebook import result_html
from gsc_hpc.results.plan_tables import PlanTables
from gsc_hpc.results.report.study import failure_warnings
from gsc_hpc.results.rows import Row
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.frames import Library, check_table_name, in_library


@dataclass(frozen=True)
class Result:
    """What `solve` gives: the content of solution.json. Without a plan, its totals are None.

    Attributes:
        status: "optimal" (proven), "feasible", "infeasible" (proven) or "no_solution".
        objective: cost − revenue + trading + co2_price × co2 + water_price × water, as audited. With
            periods it is discounted, and with scenarios it is the expected value, weighted with the CVaR.
        cost: The plan's total cost: the expected sum over any periods, not discounted.
        co2: Its total CO2.
        water: Its total water.
        lower_bound: No plan has a lower objective. None if no bound is known.
        gap: (objective − lower_bound) / |objective|.
        seconds: The time taken.
        sites: A dict for each plant, DC and chosen supplier: whether it runs, its option and its throughput.
        flows: A dict for each lane that is used, and each product on it. None above a million rows.
        production: A dict for each energy source that is used.
        customers: A dict for each customer, with its cost to serve.
        history: Named tuples of (seconds, generation, objective, lower_bound).
        run: The settings, counts and versions, and whether the run was `interrupted`.
        today: The figures of the existing sites, and the saving. None where no site exists.
        binding: The limits and capacities that bind, with their shadow prices.
        breakdown: The totals by tier, by mode and by energy, and the CO2 by scope.
        diagnosis: Why an infeasible network has no plan.
        places: The name and coordinates of every place.
        network: The network's name, prices and units.
        warnings: To read before trusting the rest.
        products: A dict for each product, with its name and weight.
        made: A dict for each plant and each product that it makes.
        unserved: A dict for each order that is not served in full.
        orders: A dict for each customer and product, with its cost to serve. Empty without products.
        service: How far the last lanes are, and the limits on that. None in format 1, or with no km known.
        format_version: 1; 2 with products or further rules; 3 with periods, scenarios or changes.
        periods: A dict for each period, with its expected totals.
        scenarios: A dict for each scenario, with its probability and its discounted value.
        risk: The expected value, the value at risk and the CVaR. None without scenarios.
        totals: A dict for each period and scenario.
        limits: In format 3, or with soft limits or a take-back quota, each limit's figure in each block.
        outages: A dict for each capacity that a scenario lowers.
        mean_flows: The expected flows of each period.
        flows_file: The Parquet file that `write` puts the flows in, where `flows` is None.
        flow_table: Those flows. Read them with `table("flows")`.
        revenue: What the deliveries earn, summed like `cost`. None if the network has no prices.
        trading: What the soft limits cost, less what they earn. None if it has none.
        returned: The weight of the returns that arise. None if it has no returns.
        collected: The weight of those that are collected.
        runs: A dict for each recipe that a site runs.
        stock: A dict for each product that a site keeps at the end of a period.
        passed: A dict for each product that a site with recipes or stock passes on.
        uncollected: A dict for each return that is left with a customer.
        machines: A dict for each machine in use, with its hours.
        throughputs: With recipes or stock, a dict for each site in use in each block.
        materials: With recipes or returns, a dict for each source and use of a product in each block.
        as_is: Last year's flows, priced, and the saving against them. None without a baseline.
        limit_shares: A dict for each limit that is a share of last year's figure.
        optional_keys: Which of the last thirteen the network has, and so solution.json too.
        hand_over: What is not in solution.json. Read it with `table`.
    """

    status: str
    objective: float | None = None
    cost: float | None = None
    co2: float | None = None
    water: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    sites: list[Row] = field(default_factory=list, repr=False)
    flows: list[Row] | None = field(default_factory=list, repr=False)
    production: list[Row] = field(default_factory=list, repr=False)
    customers: list[Row] = field(default_factory=list, repr=False)
    history: list[Progress] = field(default_factory=list, repr=False)
    run: Row = field(default_factory=dict, repr=False)
    today: Row | None = field(default=None, repr=False)
    binding: list[Row] = field(default_factory=list, repr=False)
    breakdown: list[Row] = field(default_factory=list, repr=False)
    diagnosis: list[Row] = field(default_factory=list, repr=False)
    places: list[Row] = field(default_factory=list, repr=False)
    network: Row = field(default_factory=dict, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)
    products: list[Row] = field(default_factory=list, repr=False)
    made: list[Row] = field(default_factory=list, repr=False)
    unserved: list[Row] = field(default_factory=list, repr=False)
    orders: list[Row] = field(default_factory=list, repr=False)
    service: Row | None = field(default=None, repr=False)
    format_version: int = field(default=1, repr=False)
    periods: list[Row] = field(default_factory=list, repr=False)
    scenarios: list[Row] = field(default_factory=list, repr=False)
    risk: Row | None = field(default=None, repr=False)
    totals: list[Row] = field(default_factory=list, repr=False)
    limits: list[Row] = field(default_factory=list, repr=False)
    outages: list[Row] = field(default_factory=list, repr=False)
    mean_flows: list[Row] = field(default_factory=list, repr=False)
    flows_file: str | None = field(default=None, repr=False)
    flow_table: Any = field(default=None, repr=False, compare=False)
    revenue: float | None = field(default=None, repr=False)
    trading: float | None = field(default=None, repr=False)
    returned: float | None = field(default=None, repr=False)
    collected: float | None = field(default=None, repr=False)
    runs: list[Row] = field(default_factory=list, repr=False)
    stock: list[Row] = field(default_factory=list, repr=False)
    passed: list[Row] = field(default_factory=list, repr=False)
    uncollected: list[Row] = field(default_factory=list, repr=False)
    machines: list[Row] = field(default_factory=list, repr=False)
    throughputs: list[Row] = field(default_factory=list, repr=False)
    materials: list[Row] = field(default_factory=list, repr=False)
    optional_keys: tuple[str, ...] = field(default=(), repr=False)
    hand_over: HandOver | None = field(default=None, repr=False, compare=False)
    as_is: Row | None = field(default=None, repr=False)
    limit_shares: list[Row] = field(default_factory=list, repr=False)

    def table(self, name: str, library: Library = "polars") -> Any:
        """One table of the result as a DataFrame, which has its columns even if it has no rows.

        Args:
            name: sites, flows, customers, binding, history, production, breakdown, places, diagnosis,
                products, made, unserved, orders, periods, scenarios, totals, limits, outages, mean_flows,
                runs, stock, passed, uncollected, machines, throughputs, materials or ledger.
                Flows and sites also have their cost, CO2, water and coordinates.
            library: "polars", or "pandas" if that is installed.

        Returns:
            A new DataFrame.

        Raises:
            InputError: There is no such table or library.
        """
        from gsc_hpc.results import frames  # Polars is slow to import

        check_table_name(name, [*TABLES, "ledger"])
        if name == "ledger":
            if self.hand_over is None and self.objective is not None:
                raise InputError(
                    "A result that was loaded has no ledger. Read the ledger file in its folder."
                )
            ledger = self.hand_over.ledger.table() if self.hand_over else None
            return in_library(frames.ledger_frame(ledger), library)
        hand_over = if_current(self.hand_over, self.flows, self.sites) if name in ("flows", "sites") else None
        if name == "flows" and self.flows is None:
            frame = frames.with_all_columns(self.flow_table, name, self.format_version)
        else:
            frame = frames.result_table(name, getattr(self, name), self.format_version)
        return in_library(frames.with_figures(frame, further_columns(hand_over, name, self.sites)), library)

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write solution.json, the CSV files, the map and the reports, replacing those of an earlier result.

        Args:
            directory: Created if need be.

        Raises:
            InputError: The folder cannot be written, or holds a network's tables.
            OSError: Writing failed, as on a full disk.
        """
        write_result(self, Path(directory))

    def _repr_html_(self) -> str:
        return result_html(self)


def build_result(network: Network, settings: Settings, output: SolverOutput, clock: Clock) -> Result:
    """Settle the idle sites of a method's plan, audit it, and judge its status."""
    stored = Format(network)
    offset = objective_offset(network)
    run = run_record(network, settings, output)
    warnings = [*failure_warnings(run), *network.warnings]
    fields: Row = {
        "format_version": stored.version,
        "optional_keys": stored.optional_keys,
        "run": run,
        "network": stored.about(),
        "places": place_rows(network),
        "warnings": warnings,
        "limit_shares": share_rows(network),
        **stored.rows(network_tables(network)),
    }
    if output.plan is None:
        status = "infeasible" if output.infeasible else "no_solution"
        bound = None if output.infeasible else checked_bound(output.lower_bound, float("inf"), offset)
        return Result(status, lower_bound=bound, seconds=clock.elapsed, history=output.history, **fields)
    output = settled_output(network, output)
    assert output.plan and output.known_audit
    checked = _passed(output.known_audit)
    tables = PlanTables(network, as_block_plan(output.plan), checked)
    fields |= stored.plan_fields(tables)
    bound = output.lower_bound
    if bound is not None and contradicts(bound, checked.objective, offset):
        warnings.append(report_contradiction(bound, checked.objective))
        bound = None
    else:
        bound = checked_bound(bound, checked.objective, offset)
    gap = relative_gap(checked.objective, bound, offset)
    generation = max([output.generations, *(row.generation for row in output.history)])
    warnings += tables.warnings()
    return Result(
        "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible",
        **{name: getattr(checked, name) for name in (*TOTALS, *stored.totals)},
        lower_bound=bound,
        gap=gap,
        history=[*output.history, Progress(clock.elapsed, generation, checked.objective, bound)],
        seconds=clock.elapsed,
        **fields,
    )


def _passed(checked: Audit) -> Audit:
    if checked.violations:
        raise SolverError("\n".join(["The plan found failed its audit:", *checked.violations[:10]]))
    return checked


def run_record(network: Network, settings: Settings, output: SolverOutput) -> Row:
    versions = {"gsc-hpc": __version__, "python": platform.python_version()}
    for package in ("numpy", "numba", "mip", "cbcbox", "highspy", "distributed"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    if settings.backend == "spark" and "pyspark" in sys.modules:  # spark-submit's copy has no metadata
        versions["pyspark"] = sys.modules["pyspark"].__version__
    return asdict(settings) | {
        "generation_limit": settings.generations,
        "generations": int(output.generations),
        "evaluations": int(output.evaluations),
        "workers": settings.cores,
        "interrupted": output.interrupted,
        **output.details,
        "versions": versions,
        "input_hash": output.details.get("input_hash") or network.digest,
    }
