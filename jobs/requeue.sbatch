#!/bin/bash
# A run that needs more than one time limit: it stops shortly before each, and puts itself back into the queue.
#
#   sbatch --ntasks=64 --time=24:00:00 jobs/requeue.sbatch case.toml [ARGUMENTS OF vadose run]
#
#SBATCH --job-name=vadose-requeue
#SBATCH --ntasks=2
#SBATCH --time=1:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${VADOSE_JOBS:-jobs}/site.sh"

# A job whose time limit is too short for one step would otherwise come back for ever.
most_restarts=${VADOSE_MOST_RESTARTS:-100}

code=0
srun "$VADOSE" run --resume "$@" || code=$?
# scancel stops the run in the same way, but also ends this script.
if ((code == 3 && ${SLURM_RESTART_COUNT:-0} < most_restarts)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
