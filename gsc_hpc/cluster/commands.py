"""Calls to Slurm's own commands."""

import os
import shutil
import subprocess

from gsc_hpc.errors import InputError, SolverError

_KEPT = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", "SLURM_CLUSTERS")


def require(*commands: str) -> None:
    if missing := [command for command in commands if shutil.which(command) is None]:
        raise InputError(
            f"{missing[0]} is not on the PATH. Run this on a node of a Slurm cluster, perhaps after "
            "`module load slurm`, or use --backend local."
        )


def clean_environment() -> dict[str, str]:
    """Without the enclosing job's variables, which a nested job would take for its own requests."""
    return {
        name: value
        for name, value in os.environ.items()
        if name in _KEPT or not name.startswith(("SLURM_", "SRUN_"))
    }


def call(*command: str, script: str = "") -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, input=script, capture_output=True, text=True, env=clean_environment(), timeout=120
        )
    except subprocess.TimeoutExpired as error:
        raise SolverError(f"{command[0]} got no answer from Slurm in {error.timeout:.0f} s.") from error


def sbatch(script: str, *options: str) -> str:
    """Submit a script, and return the job's id. A refusal is raised in Slurm's own words."""
    done = call("sbatch", "--parsable", *options, script=script)
    if done.returncode:
        raise InputError(f"Slurm refused the job: {' '.join((done.stderr or done.stdout).split())}")
    return done.stdout.strip().rpartition("\n")[2].partition(";")[0]


def job_states(name: str) -> dict[str, str] | None:
    """The state of each queued job of this name, or None if Slurm does not answer."""
    done = call("squeue", "--noheader", "--format=%i %T", f"--user={os.getuid()}", f"--name={name}")
    return None if done.returncode else dict(line.split()[:2] for line in done.stdout.splitlines())


def requeue_self(most: int) -> str:
    """Put the job that we run in back in the queue, unless that was done `most` times. Says what happened."""
    count = restart_count()
    if count >= most:
        return f"The job was requeued {count} times, which is its limit. Submit it with --resume to go on."
    done = call("scontrol", "requeue", os.environ["SLURM_JOB_ID"])
    if done.returncode:
        return f"Slurm would not requeue the job: {done.stderr.strip()} Submit it with --resume to go on."
    return f"Requeued, {count + 1} of at most {most} times."


def restart_count() -> int:
    return int(os.environ.get("SLURM_RESTART_COUNT") or 0)
