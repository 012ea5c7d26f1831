#!/bin/bash
# One run. Shortly before the time limit it writes a checkpoint; submit it again with --resume to go on.
#
#   sbatch --ntasks=64 --time=4:00:00 jobs/run.sbatch case.toml [ARGUMENTS OF vadose run]
#
#SBATCH --job-name=vadose
#SBATCH --ntasks=2
#SBATCH --time=1:00:00
#SBATCH --signal=USR1@120
# After a node has failed, SLURM would start it anew, over what it has written.
#SBATCH --no-requeue
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${VADOSE_JOBS:-jobs}/site.sh"

exec srun "$VADOSE" run "$@"
