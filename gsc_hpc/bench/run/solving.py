"""One whole `gsc solve` command, measured, with its plan audited again from the files it wrote."""

import csv
import json
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

from gsc_hpc.bench.job.spec import Instance
from gsc_hpc.bench.run.measuring import Measurement, measure
from gsc_hpc.bench.run.store import Run, gap_on_cost, improvements
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.results.files import read_solution
from gsc_hpc.results.verify import verify
from gsc_hpc.solver.milp_first import ALWAYS_SEARCH
from gsc_hpc.tables.reading import read

_PLANLESS = {3: "infeasible", 4: "no_solution"}  # by exit status


def network_of(instance: Instance) -> Network:
    return read(instance.path, instance.format, single_source=instance.single_source)


def solve_once(instance: Instance, settings: Settings, timeout: float, folder: Path) -> Run:
    """`folder` is on a file system that Slurm's nodes share."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".run-", dir=folder) as scratch:
        job, out = Path(scratch, "job.toml"), Path(scratch, "out")
        given = {name: value for name, value in asdict(settings).items() if value is not None}
        tables = {"slurm": given.pop("slurm"), "solve": given}
        lines = [
            f"{table}.{name} = {json.dumps(value, ensure_ascii=False)}"
            for table, values in tables.items()
            for name, value in values.items()
        ]
        job.write_text("\n".join(lines), encoding="utf-8")
        layout = ["--format", instance.format] if instance.format else []
        layout += ["--single-source"] * instance.single_source
        command = ["-m", "gsc_hpc", "solve", str(instance.path), *layout, "--config", str(job)]
        measured = measure([*command, "--out", out, "--quiet"], timeout, {ALWAYS_SEARCH: "1"})
        limit = settings.time_limit
        waits = settings.backend in ("slurm", "spark")  # for a queue or for Java, outside the limit
        overran = limit is not None and not waits and measured.seconds > 1 + 1.05 * limit
        run = replace(run_of(measured), digest=instance.digest, overran=overran)
        if measured.status in _PLANLESS:
            return replace(run, status=_PLANLESS[measured.status], remark="")
        return audited(run, instance, out) if measured.status == 0 else run


def figures_from(module: str, instance: Instance, counts: tuple[int | None, ...], timeout: float) -> Run:
    """Run a module of `bench.timing` that times something, and take the figures that it writes."""
    with tempfile.TemporaryDirectory(prefix="gsc-bench-") as scratch:
        answer = Path(scratch, "figures.json")
        command = ["-m", f"gsc_hpc.bench.timing.{module}", str(instance.path), str(answer), *map(str, counts)]
        run = run_of(measure(command, timeout))
        return run if run.fault else replace(run, figures=json.loads(answer.read_bytes()))


def run_of(measured: Measurement) -> Run:
    run = Run("done", measured.seconds, measured.peak_bytes)
    if measured.status is None:
        return replace(run, status="killed", remark="still running at the timeout")
    if measured.status:
        return replace(
            run, status="crashed", remark=f"exit status {measured.status}: {measured.last_error_line}"
        )
    return run


def audited(run: Run, instance: Instance, out: Path) -> Run:
    """The run with the figures of the result in `out`, if that holds against the tables."""
    try:
        solution = read_solution(out / "solution.json")
        network = network_of(instance)
        checked, faults = verify(network, solution)
    except InputError as error:
        faults = list(error.problems)
    if faults:
        return replace(run, status="invalid", remark=faults[0])
    return replace(
        run,
        status=solution["status"],
        remark=solution["run"].get("solver_failure", ""),
        objective=checked.objective,
        co2=checked.co2,
        lower_bound=solution["lower_bound"],
        certified_gap=solution["gap"],
        generations=int(solution["run"]["generations"]),
        evaluations=int(solution["run"]["evaluations"]),
        history=improvements(_history(out / "history.csv")),
        figures=run.figures | gap_on_cost(network, checked.objective, solution["lower_bound"], checked.cost),
    )


def _history(path: Path) -> list[tuple[float, float]]:
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    return [(float(row["seconds"]), float(row["objective"])) for row in rows if row["objective"]]
