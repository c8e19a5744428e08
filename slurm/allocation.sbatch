#!/usr/bin/env bash
# One allocation, for sites where a job may not call sbatch. Dask workers run in it under srun.
#
#     sbatch slurm/allocation.sbatch [NETWORK and other arguments of gsc solve]
#
# With no arguments, from a clone in which `make run` was done, it solves the example.
#
#SBATCH --job-name=gsc
#SBATCH --output=slurm-%j.log
#SBATCH --time=00:30:00
# One task is the driver, and each of the others a worker. They may be spread over nodes.
#SBATCH --ntasks=5
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#
# Two minutes before the wall time gsc is warned: it writes its best plan and requeues the job, which
# then goes on from its checkpoint and adds to the same log.
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Load modules or activate an environment here.
gsc=$(command -v gsc || echo .venv/bin/gsc)
(($#)) || set -- instances/electronics --out results/allocation

# With exec, the warning reaches gsc rather than this shell.
exec "$gsc" solve --backend slurm --shape allocation --requeues 3 "$@"
