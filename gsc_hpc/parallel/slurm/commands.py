"""Calls to Slurm's own commands."""

import os
import re
import shutil
import signal
import subprocess
import time
from collections.abc import Iterable
from contextlib import suppress
from threading import Event

from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.parallel.slurm.environment import clean_environment
from gsc_hpc.parallel.slurm.queue_credit import CREDIT

TIMEOUT_SECONDS = 120.0
SHORT_TIMEOUT_SECONDS = 15.0  # for queries that may go unanswered
ENDED_STATES = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "COMPLETING", "DEADLINE", "FAILED", "NODE_FAIL"),
    *("OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "SPECIAL_EXIT", "STAGE_OUT", "TIMEOUT"),
)
_TERMINATED = (-signal.SIGTERM, 128 + signal.SIGTERM)  # the status of a command, and of a shell around it
_TRANSIENT = re.compile(
    r"(?i)SubmitJob|job submit limit|timed out|unable to contact|temporarily|zero bytes|try again"
    r"|connection (refused|reset|failure)|standby mode|rate limit"
)
_PERMANENT = re.compile(r"(QOS|Assoc)(Max|Min|Grp)(?!Submit)")  # a limit on size comes with the same sentence


class SlurmUnavailableError(SolverError):
    """Slurm did not answer, or takes no more jobs for now. The same request may succeed later."""


def require(*commands: str) -> None:
    if missing := [command for command in commands if shutil.which(command) is None]:
        raise InputError(
            f"{missing[0]} is not on the PATH. Run this on a node of a Slurm cluster, perhaps after "
            "`module load slurm`, or use --backend local."
        )


def call(
    *command: str, script: str = "", seconds: float | None = None, cancel: Event | None = None
) -> subprocess.CompletedProcess[str]:
    """Raises SlurmUnavailableError if the command does not run, or not end before `seconds` or `cancel`."""
    seconds, pipe = seconds or TIMEOUT_SECONDS, subprocess.PIPE
    deadline, text = time.monotonic() + seconds, script or None
    try:
        process = subprocess.Popen(
            command,
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            encoding="utf-8",
            errors="surrogateescape",
            env=clean_environment(script),
            start_new_session=True,  # many sites wrap these commands, and a wrapper's children must end too
        )
    except OSError as error:
        raise SlurmUnavailableError(f"{command[0]} cannot be run: {error.strerror}.") from error
    with process:
        try:
            while time.monotonic() < deadline and not (cancel and cancel.is_set()):
                try:
                    out, errors = process.communicate(text, timeout=0.2)
                    return subprocess.CompletedProcess(command, process.returncode, out, errors)
                except subprocess.TimeoutExpired:
                    text = None  # it is given only once
        finally:
            if process.returncode is None:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
    raise SlurmUnavailableError(f"{command[0]} got no answer from Slurm in {seconds:g} s.")


def sbatch(script: str, *options: str, seconds: float | None = None, cancel: Event | None = None) -> str:
    """Submit a script, and return the job's id. A refusal is raised in Slurm's own words."""
    done = call("sbatch", "--parsable", *options, script=script, seconds=seconds, cancel=cancel)
    if done.returncode:
        words = " ".join((done.stderr or done.stdout).split())
        if _TRANSIENT.search(words) and not _PERMANENT.search(words):
            raise SlurmUnavailableError(f"Slurm did not take the job: {words.rstrip('.')}.")
        raise InputError(f"Slurm refused the job: {words}")
    # A site's wrapper may print lines of its own.
    ids = re.findall(r"^(?:Submitted batch job )?(\d+)(?:;\S+)?\s*$", done.stdout, re.MULTILINE)
    if not ids and "--test-only" not in options:
        raise SlurmUnavailableError(f"sbatch gave no job id: {done.stdout.strip()!r}.")
    return ids[-1] if ids else ""


def check_script(script: str) -> None:
    """Raises InputError if Slurm would never take it."""
    with suppress(SlurmUnavailableError):
        sbatch(script, "--test-only", seconds=SHORT_TIMEOUT_SECONDS)


def cluster_option(directives: Iterable[str]) -> list[str]:
    """Jobs that were sent to another cluster must be looked for there."""
    named = re.findall(r"(?<!\S)(?:--clusters?[= ]|-M) *[\"']?([\w.,-]+)", " ".join(directives))
    clusters = named[-1] if named else os.environ.get("SBATCH_CLUSTERS")
    return [f"--clusters={clusters}"] if clusters else []


def jobs_named(name: str, directives: Iterable[str]) -> list[str]:
    """The options with which squeue and scancel select our jobs of this name."""
    return [f"--user={os.getuid()}", f"--name={name}", *cluster_option(directives)]


def job_states(
    selection: list[str], seconds: float | None = None, cancel: Event | None = None
) -> dict[str, str] | None:
    """The state of each selected job, on hidden partitions too, or None if Slurm does not answer."""
    with suppress(SlurmUnavailableError):
        squeue = ("squeue", "--noheader", "--all", "--format=%A %T")
        done = call(*squeue, *selection, seconds=seconds, cancel=cancel)
        if not done.returncode or "Invalid job id" in done.stderr:
            return dict(re.findall(r"^ *(\d+) ([A-Z_]+)\s*$", done.stdout, re.MULTILINE))
    return None


def job_state(job: str, scope: list[str]) -> str | None:
    """Its state, "" if it ended so long ago that Slurm has none, or None if Slurm cannot say."""
    states = job_states([f"--jobs={job}", "--states=all", *scope], SHORT_TIMEOUT_SECONDS)
    if states is None or job in states:
        return states[job] if states else None
    with suppress(SlurmUnavailableError):
        sacct = ("sacct", "--noheader", "--parsable2", "--allocations", "--format=State", f"--jobs={job}")
        words = call(*sacct, *scope, seconds=SHORT_TIMEOUT_SECONDS).stdout.split()
        return next((word for word in reversed(words) if word in ENDED_STATES), "")
    return ""


def requeue_self(most: int) -> str:
    """Put our own job back in the queue, unless it has used `most` requeues. Says what happened."""
    count, advice = restart_count(), "Submit it with --resume to go on."
    used = round(count + 1 - CREDIT.record(count))
    if used > most or not most:
        return f"The job was requeued {count} times, which is its limit. {advice}"
    for attempt in range(3):
        time.sleep(attempt)
        try:
            done = call("scontrol", "requeue", os.environ["SLURM_JOB_ID"], seconds=SHORT_TIMEOUT_SECONDS)
        except SlurmUnavailableError as error:
            reason = str(error)
            continue
        if done.returncode in (0, *_TERMINATED):  # the requeue ends the job's processes, scontrol among them
            free = " Time for which its workers were queued is not counted." if used <= count else ""
            return f"Requeued, {used} of at most {most} times.{free}"
        if not _TRANSIENT.search(reason := done.stderr.strip()):
            break
    return f"Slurm would not requeue the job: {reason} {advice}"


def restart_count() -> int:
    return int(os.environ.get("SLURM_RESTART_COUNT") or 0)
