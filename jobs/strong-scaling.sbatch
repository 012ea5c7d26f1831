#!/bin/bash
# The same mesh, on 1, 2, 4, ... ranks up to those of the job. The page is strong-scaling.study/report.html.
#
#   sbatch --exclusive --ntasks=128 jobs/strong-scaling.sbatch [ARGUMENTS OF vadose study]
#
#SBATCH --job-name=vadose-strong
#SBATCH --ntasks=2
#SBATCH --time=4:00:00
# After a node has failed, SLURM would start it anew, over what it has written.
#SBATCH --no-requeue
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${VADOSE_JOBS:-jobs}/site.sh"
# shellcheck source=jobs/scaling.sh
source "$VADOSE_JOBS/scaling.sh"

scale strong-scaling.study --scaling strong --set 'mesh.box.size=[16, 2]' --set 'mesh.box.cells=[512, 64]' "$@"
