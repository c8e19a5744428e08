"""The variables that Slurm's commands get from us. Users' profiles and enclosing jobs set many of them."""

import os
import re

# The SLURM_* that only a user or a site sets. Others describe an enclosing job, or ask srun for resources.
# SLURM_EXIT_ERROR is not among them, since a refusal is known by its exit status.
_SETTINGS = (
    *("CONF", "CONF_SERVER", "JWT", "DEBUG_FLAGS", "TIME_FORMAT", "BITSTR_LEN"),  # of every command
    *("UMASK", "STEP_KILLED_MSG_NODE_ID"),  # of sbatch
    *("MPI_TYPE", "PROLOG", "EPILOG", "TASK_PROLOG", "TASK_EPILOG", "UNBUFFEREDIO"),  # of srun, in the job
)
_ALSO_SBATCH = ("HINT", "CLUSTERS")  # sbatch takes SLURM_X for SBATCH_X
# These would make sbatch block, start copies of the job, or split the log that we read and point to.
_NEVER = ("WAIT", "ARRAY_INX", "ERROR")
# The options that overrule SBATCH_X, where that is more than --x.
_MEMORY = ("--mem", "--mem-per-cpu", "--mem-per-gpu")  # Slurm takes only one of these
_OPTIONS = {
    **dict.fromkeys(("MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"), _MEMORY),
    **dict.fromkeys(("REQUEUE", "NO_REQUEUE"), ("--requeue", "--no-requeue")),
    **dict.fromkeys(("REQ_SWITCH", "WAIT4SWITCH"), ("--switches",)),
    **dict.fromkeys(("CPUS_PER_GPU", "TRES_PER_TASK"), ("-c", "--cpus-per-task")),
    "ACCOUNT": ("-A",),
    "CLUSTERS": ("-M", "--cluster"),
    "CONSTRAINT": ("-C",),
    "CORE_SPEC": ("-S",),
    "DEBUG": ("-v", "--verbose"),
    "DISTRIBUTION": ("-m",),
    "EXCLUSIVE": ("-s", "--oversubscribe"),
    "GPUS": ("-G",),
    "HINT": ("-B", "--extra-node-info", "--ntasks-per-core", "--threads-per-core"),
    "INPUT": ("-i",),
    "JOB_NAME": ("-J",),
    "NO_KILL": ("-k",),
    "OUTPUT": ("-o",),
    "OVERCOMMIT": ("-O",),
    "PARTITION": ("-p",),
    "QOS": ("-q",),
    "SEGMENT_SIZE": ("--segment",),
    "TIMELIMIT": ("-t", "--time"),
}
# srun would take these for requests of its own, and newer versions refuse those that disagree.
_STEP_SHAPE = r"(SLURM|SRUN)_(CPUS_PER_TASK|TRES_PER_TASK|NTASKS_PER_\w+|DISTRIBUTION|HOSTFILE|CPU_BIND\w*)"


def clean_environment(script: str = "") -> dict[str, str]:
    """For sbatch, squeue, sinfo, scancel and scontrol.

    It lacks the enclosing job's variables, which a nested job would take for its own requests, and filters
    that would hide our jobs. SBATCH_* outranks a script, so it stays only where `script` says nothing.
    """
    directives = " ".join(re.findall(r"^#SBATCH (.*)", script, re.MULTILINE))
    said = set(re.findall(r"(?<!\S)(--[\w-]+|-\w)", re.sub(r'"(?:\\.|[^"\\])*"', "", directives)))

    def is_kept(name: str) -> bool:
        command, _, option = name.partition("_")
        if command == "SBATCH" or (command == "SLURM" and option in _ALSO_SBATCH):
            spellings = (f"--{option.lower().replace('_', '-')}", *_OPTIONS.get(option, ()))
            return option not in _NEVER and said.isdisjoint(spellings)
        if command == "SLURM":
            return option in _SETTINGS
        return command not in ("SRUN", "SQUEUE", "SCANCEL", "SCONTROL", "SACCT", "SINFO")

    return {name: value for name, value in os.environ.items() if is_kept(name)}


def step_environment() -> dict[str, str]:
    """For srun, inside a job."""
    return {name: value for name, value in os.environ.items() if not re.fullmatch(_STEP_SHAPE, name)}
