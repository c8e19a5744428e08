"""What to ask Slurm for next time, from what a run has used."""

import math
from dataclasses import replace

from gsc_hpc.config.search_shape import SEARCH_ON_ALL_WORKERS, search_shape
from gsc_hpc.config.settings import Settings
from gsc_hpc.config.slurm import JAVA_MB, LEAST_MB, SPARK_MB_PER_CPU, memory_request, walltime_of
from gsc_hpc.parallel.monitor.usage import Usage
from gsc_hpc.util.wording import counted

MOSTLY_IDLE = 0.5  # cores that were busy for less of the time are too many
WANTED_BUSY = 0.7
MEMORY_MARGIN = 1.3
TIME_MARGIN = 2.0  # for another seed, or fewer cores
SPARE_SECONDS = 300  # to compile on a new kind of node, and for the warning of the wall time
TIME_STEP_SECONDS = 300


def describe_next_request(usage: Usage, settings: Settings, has_plan: bool, command: str) -> list[str]:
    cores = _cores_wanted(usage, settings)
    kept = _keeping_the_plan(settings, cores) if command in SEARCH_ON_ALL_WORKERS else {}
    if kept and command != "solve":  # these settings would reach a study's other searches too
        cores, kept = settings.cores, {}
    solve: dict[str, object] = {"workers": cores, **kept}
    if not has_plan and settings.time_limit:
        settings = replace(settings, time_limit=2 * settings.time_limit)
        solve["time_limit"] = math.ceil(settings.time_limit or 0)
    slurm = {"walltime": _walltime(usage, settings, has_plan)} | _memory(usage, settings, cores)
    why = f", as the {usage['cores']} were mostly idle" if cores < usage["cores"] else ""
    if settings.scheduler:
        each = memory_request(_with_margin(usage["worker_peak_mb"] or usage["driver_peak_mb"]))
        return [f"Next time, give the scheduler {counted(cores, 'worker')} with {each} each{why}."]
    lines = [f"Next time, ask Slurm for {counted(cores, 'core')}{why}. In the job file:", "  [solve]"]
    lines += [f"  {name} = {value}" for name, value in solve.items()]
    lines += ["  [slurm]", *(f'  {name} = "{value}"' for name, value in slurm.items())]
    if "memory" in slurm:
        lines.append(f"Or: sbatch --cpus-per-task={cores} --mem={slurm['memory']} --time={slurm['walltime']}")
    return lines


def _cores_wanted(usage: Usage, settings: Settings) -> int:
    """Workers that never left the queue were not idle, and are asked for again."""
    cores, busy = int(usage["cores"]), usage["busy_share"]
    if busy is None or busy >= MOSTLY_IDLE:
        return max(cores, settings.cores) if settings.backend == "slurm" else cores
    return max(math.ceil(cores * busy / WANTED_BUSY), 1)


def _keeping_the_plan(settings: Settings, cores: int) -> dict[str, int]:
    """With generations, the settings that other cores would change, and with them the plan."""
    if settings.generations is None or settings.method == "exact":
        return {}
    shape = search_shape(settings)
    return {} if search_shape(replace(settings, workers=cores)) == shape else shape


def _walltime(usage: Usage, settings: Settings, has_plan: bool) -> str:
    used = usage["wall_seconds"]
    seconds = TIME_MARGIN * used
    if settings.time_limit:
        at_most = max(used, 1.05 * settings.time_limit)
        seconds = min(seconds, at_most) if has_plan else at_most
    return walltime_of(TIME_STEP_SECONDS * math.ceil((seconds + SPARE_SECONDS) / TIME_STEP_SECONDS))


def _memory(usage: Usage, settings: Settings, cores: int) -> dict[str, str]:
    driver = _with_margin(usage["driver_peak_mb"])
    worker = _with_margin(usage["worker_peak_mb"] or 0)
    is_search = settings.method != "exact" or usage["tasks"]
    if settings.backend == "spark" and is_search:
        return {"memory_per_cpu": memory_request(max(max(driver, worker) + JAVA_MB, SPARK_MB_PER_CPU))}
    if settings.backend != "slurm" or not is_search:
        return {"memory": memory_request(max(driver + cores * worker, 2 * LEAST_MB))}
    worker = worker or driver  # none came, and the driver did their work
    if settings.slurm_options.shape == "allocation":  # the driver may have a node to itself
        return {"memory_per_cpu": memory_request(max(driver, worker))}
    return {
        "memory_per_cpu": memory_request(worker),
        "driver_memory": memory_request(max(driver, 2 * LEAST_MB)),
    }


def _with_margin(peak_mb: float) -> float:
    """In Slurm's megabytes, which are 2^20 bytes."""
    return MEMORY_MARGIN * peak_mb * 1e6 / 2**20
