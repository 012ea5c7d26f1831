#!/bin/bash
# One run for each value of a key, side by side. Task N takes value N, from 0, and writes <case name>.array/run-N.
# Submitting it again goes on with the runs that have not ended.
#
#   sbatch --array=0-2 jobs/array.sbatch case.toml material.0.soil sand loam clay
#
#SBATCH --job-name=vadose-array
#SBATCH --ntasks=1
#SBATCH --time=1:00:00
#SBATCH --signal=USR1@120
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${VADOSE_JOBS:-jobs}/site.sh"

task=${SLURM_ARRAY_TASK_ID:-}
if [[ -z $task ]] || ((task + 3 > $#)); then
    echo "usage: sbatch --array=0-<number of values less one> array.sbatch CASE.toml KEY VALUE..." >&2
    exit 2
fi
case=$1 key=$2 values=("${@:3}")
exec srun "$VADOSE" run "$case" --resume --set "$key=${values[task]}" --out "$(basename -- "$case" .toml).array/run-$task"
