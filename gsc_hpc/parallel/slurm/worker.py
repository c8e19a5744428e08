"""Start Dask workers, if they match the driver.

Arguments: VERSIONS_JSON KERNELS_JSON NAME SCRATCH DASK_WORKER_OPTIONS.
"""

import json
import logging
import os
import signal
import sys

from gsc_hpc.parallel.dask_config import DASK_CONFIG
from gsc_hpc.parallel.versions import mismatch, versions
from gsc_hpc.util.cores import limit_threads

# The driver reads these in the log, and does not take the time between them for a failure to connect.
PREPARING = "Preparing the kernels."
PREPARED = "The kernels are ready."


def main(expected: str, kernels: str, name: str, scratch: str, *options: str) -> None:
    if problem := mismatch(json.loads(expected), versions()):
        sys.exit(problem)
    if child := os.fork():
        # Dask's graceful close can hang until Slurm kills the job, and a worker has nothing to save.
        signal.signal(signal.SIGTERM, lambda number, frame: os.kill(child, signal.SIGKILL))
        sys.exit(os.waitpid(child, 0)[1] != 0)
    limit_threads(1)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("gsc_hpc").setLevel(logging.INFO)
    import dask.config
    from distributed.cli.dask_worker import main as dask_worker

    from gsc_hpc.parallel.compilation import compile_all
    from gsc_hpc.parallel.kernel_files import KernelSet

    # Before connecting, so that no task waits for it.
    print(PREPARING, file=sys.stderr)
    compile_all([KernelSet(*fields) for fields in json.loads(kernels)])
    print(PREPARED, file=sys.stderr)
    dask.config.set(DASK_CONFIG)  # nannies hand it on to their workers
    name = f"{name}-{os.environ.get('SLURM_JOB_ID')}-{os.environ.get('SLURM_PROCID', 0)}"
    folder = ["--local-directory", os.path.expanduser(os.path.expandvars(scratch))] if scratch else []
    dask_worker([*options, "--name", name, *folder], prog_name="dask worker")


if __name__ == "__main__":
    main(*sys.argv[1:])
