# shellcheck shell=bash
# What the two scaling jobs share.

# scale FOLDER [ARGUMENTS OF vadose study]: both solvers on a series of ranks within this job, and the report.
scale() {
    local folder=$1 ranks=$SLURM_NTASKS series=$SLURM_NTASKS code=0
    shift
    while (((ranks /= 2) >= ${VADOSE_FEWEST_RANKS:-1})); do
        series=$ranks,$series
    done
    "$VADOSE" study "${VADOSE_CASE:-$VADOSE_JOBS/pockets.toml}" --out "$folder" --ranks "$series" --launcher srun \
        --vary 'solver={ linearization = "auto" },{ linearization = "l-scheme", coupling = "ldd" }' "$@" || code=$?
    # A study with a failed run is still worth a look.
    if ((code <= 1)); then
        "$VADOSE" report "$folder"
    fi
    return "$code"
}
