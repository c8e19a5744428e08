#!/usr/bin/env bash
# A standalone Spark inside one allocation, with authentication on, for as long as one gsc command runs.
#
#     sbatch slurm/spark.sbatch [solve or bench, and its arguments]
#
# With no arguments, from a clone in which `make test` was done, it solves the example.
#
#SBATCH --job-name=gsc
#SBATCH --output=slurm-%j.log
#SBATCH --time=00:30:00
# One core is for the driver and the master. The others, which may be spread over nodes, run Spark's tasks.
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

# Load modules, Java among them, or activate an environment here.
gsc=$(command -v gsc || echo .venv/bin/gsc)
python=$(dirname "$(readlink -f "$gsc")")/python
[[ -x $python ]] || python=python3
(($#)) || set -- solve instances/electronics --out results/spark

# With exec, the warning reaches the launcher, which hands it to gsc, and the job's exit status is gsc's.
exec "$python" -m gsc_hpc.cluster.standalone "$@" --requeues 3
