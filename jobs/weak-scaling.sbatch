#!/bin/bash
# A box that widens with the ranks, on 1, 2, 4, ... ranks up to those of the job. The page is weak-scaling.study/report.html.
#
#   sbatch --exclusive --ntasks=128 jobs/weak-scaling.sbatch [ARGUMENTS OF vadose study]
#
#SBATCH --job-name=vadose-weak
#SBATCH --ntasks=2
#SBATCH --time=4:00:00
# After a node has failed, SLURM would start it anew, over what it has written.
#SBATCH --no-requeue
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${VADOSE_JOBS:-jobs}/site.sh"
# shellcheck source=jobs/scaling.sh
source "$VADOSE_JOBS/scaling.sh"

scale weak-scaling.study --grow width "$@"
