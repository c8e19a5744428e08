"""`from_tables` and `solve`, as a Python program calls them."""

import os
from functools import partial
from typing import Any

from gsc_hpc.errors import SolverError
from gsc_hpc.model.network import Network
from gsc_hpc.model.solver_output import Progress, Watcher
from gsc_hpc.results.result import Result
from gsc_hpc.solver.call import RunOptions, called, check_network
from gsc_hpc.solver.run import run
from gsc_hpc.solver.start import carry_over, start_solution
from gsc_hpc.tables.reading import read_frames


def from_tables(
    *,
    customers: Any = None,
    suppliers: Any = None,
    plants: Any = None,
    dcs: Any = None,
    energy: Any = None,
    lanes: Any = None,
    modes: Any = None,
    limits: Any = None,
    criteria: Any = None,
    judgments: Any = None,
    indicators: Any = None,
    settings: Any = None,
    mapping: Any = None,
    products: Any = None,
    demand: Any = None,
    site_products: Any = None,
    bom: Any = None,
    periods: Any = None,
    scenarios: Any = None,
    changes: Any = None,
    recipes: Any = None,
    site_recipes: Any = None,
    machines: Any = None,
    machine_hours: Any = None,
    returns: Any = None,
    stock: Any = None,
    tariffs: Any = None,
    what_ifs: Any = None,
    baseline: Any = None,
) -> Network:
    """Build a network from tables in memory, with the headings, checks and warnings of files.

    A table is a pandas or Polars DataFrame, a list of dicts, or a dict of columns. None, NaN and NA are
    blanks. A named pandas index is a column. Messages number the rows as a file would: the first is row 2.

    Args:
        customers: Each customer, with its demand unless that has a table of its own. Required.
        suppliers: Each supplier. One of `suppliers`, `plants` and `dcs` is required.
        plants: Each option of each plant.
        dcs: Each option of each distribution centre.
        energy: The plants' energy sources.
        lanes: A list or a matrix. Without it, lanes are built from coordinates and `modes`.
        modes: Transport modes and their rates.
        limits: Bounds on cost, CO2, water, the number of sites, throughput, service, investment or take-back.
        criteria: What partners are evaluated on.
        judgments: Pairwise comparisons of the criteria.
        indicators: The partners' figures.
        settings: Prices and unit labels; also as a plain dict, such as `{"co2_price": 0.1}`.
        mapping: How to read headings of your own, as in mapping.csv.
        products: Each product and its weight.
        demand: The orders, as a list or as a matrix with products, periods or scenarios across the top.
        site_products: The products that a supplier, plant or DC handles.
        bom: The components of each product.
        periods: The periods in order, each with its demand factor and price of CO2.
        scenarios: Each scenario, with its probability and demand factor.
        changes: Figures of other tables that differ by period or scenario.
        recipes: The products that one run of each recipe takes and gives.
        site_recipes: The recipes that a plant or DC can run.
        machines: The machines of each plant or DC, with their hours.
        machine_hours: The hours of a machine that a product or a recipe takes.
        returns: The goods that come back from customers.
        stock: The products that a plant or DC may keep between periods.
        tariffs: The steps of each tariff.
        what_ifs: The cases that `what_if` solves. `solve` does not use them.
        baseline: Last year's flows, against which savings are stated.

    Returns:
        The checked network, which shares no data with the tables.

    Raises:
        InputError: With every problem found.
    """
    return read_frames(dict(locals()), "network")


def solve(
    network: Network,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    gap: float = 1e-6,
    method: str = "sadea",
    preset: str = "fast",
    flow: str = "auto",
    islands: int | None = None,
    width: int | None = None,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    interface: str | None = None,
    master: str | None = None,
    dashboard: str | None = None,
    slurm: dict[str, Any] | None = None,
    solver: str = "cbc",
    checkpoints: str | os.PathLike[str] | None = None,
    resume: bool = False,
    on_progress: Watcher | None = None,
    start: Result | str | os.PathLike[str] | None = None,
    alternatives: int = 0,
    client: Any = None,
) -> Result:
    """Design a network. Ctrl-C returns the best plan so far.

    Args:
        network: From `read`, `from_tables` or `Network.with_tables`.
        time_limit: Seconds of wall time, less one-off compilation and the starting of workers.
        generations: Stop the search after this many.
        seed: Of the search.
        gap: Stop once the plan is proven within this fraction of the optimum.
        method: "sadea", "saea" or "ga" to search, or "exact" for a MILP solver.
        preset: "fast", or "paper" for the search as published.
        flow: "auto", or "cbc" to solve the flow of every design with CBC.
        islands: Populations that evolve side by side; by default 4, or as suits the cores.
        width: How many tasks can work at once; by default the cores, or 5 with `generations`. The same
            seed, width, islands and generations give the same plan on any workers.
        backend: "local" (the default), "dask", "slurm" or "spark".
        workers: By default, every core allowed.
        scheduler: The address of a running Dask scheduler.
        interface: The network interface for Dask or Spark.
        master: The URL of a Spark master.
        dashboard: HOST:PORT of the Dask dashboard.
        slurm: The [slurm] table of a job file.
        solver: For the exact method, "cbc", "highs" or "scip".
        checkpoints: A folder to keep checkpoints in.
        resume: Go on from the checkpoint in that folder.
        on_progress: Called with (seconds, generation, objective, lower_bound) as the run goes on.
        start: An earlier result, or the path of its solution.json or folder. Sites and options are
            matched by id. If that plan is still feasible, the new one is no worse.
        alternatives: How many next best designs to find as well, within the same time limit. The result
            then has `alternatives`, `sites_in_all` and `alternative_results`.
        client: A `distributed.Client` to search on, in place of a backend. It is left open and as it was, and
            several solves may use it at once.

    Returns:
        The audited result. An infeasible network is a result too, with a `diagnosis`.

    Raises:
        InputError: A setting is bad, `start` holds no plan, or another run is using `checkpoints`.
        SolverError: A solver or a backend failed before any plan was found.
        TypeError: `network` is not a Network, or `start` is neither a Result nor a path.
    """
    given = {name: value for name, value in locals().items() if name in RunOptions.__annotations__}
    check_network("solve", network)
    with called("solve", given) as (settings, clock, folder, _):
        plan = None if start is None else carry_over(network, start_solution(start))
        tell = partial(_tell, on_progress)
        try:
            return run(network, settings, clock, tell, folder, resume, start=plan, alternatives=alternatives)
        except _CallerError as carrier:
            error = carrier.args[0]
    raise error


class _CallerError(BaseException):
    """Carries an error of `on_progress` back to the caller, past the code that outlives failures."""


def _tell(on_progress: Watcher | None, progress: Progress) -> None:
    try:
        if on_progress:
            on_progress(progress)
    except (SolverError, TimeoutError):
        raise  # these end the run with its best plan
    except Exception as error:
        raise _CallerError(error) from None
