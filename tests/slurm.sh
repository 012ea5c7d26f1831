#!/bin/bash
# Runs every script in jobs/ under a one-node SLURM of its own, which lives in a private network and a scratch folder.
# It needs root. `make test-slurm` installs SLURM and calls it.
#
#   tests/slurm.sh PROGRAM
set -euo pipefail
if [[ -z ${VADOSE:-} || ${2:-} != inside ]]; then
    VADOSE=$(realpath "$1") exec unshare --net "$0" "$1" inside
fi
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
daemons=()

finish() {
    local code=$?
    ((code == 0)) || tail -n 20 "$scratch"/work*/*.out "$scratch"/*.log 2>/dev/null || true
    scancel --me --quiet || true
    kill "${daemons[@]}"
    wait
    rm -rf "$scratch"
}

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# await SECONDS COMMAND...
await() {
    local deadline=$((SECONDS + $1))
    until "${@:2}" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "waited too long for: ${*:2}"
        sleep 0.1
    done
}

start_slurm() {
    local host
    host=$(hostname -s)
    chmod 755 "$scratch"
    mkdir "$scratch"/{state,spool}
    ip link set lo up
    # With only one address, SLURM resolves none.
    ip address add 127.0.0.2/8 dev lo
    export SLURM_CONF=$scratch/slurm.conf
    # The short life of credentials lets a requeued job start again within seconds.
    cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.sock,cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=4
PartitionName=test Nodes=ALL Default=YES
END
    mungekey --create --keyfile "$scratch/munge.key"
    munged --foreground --socket="$scratch/munge.sock" --key-file="$scratch/munge.key" \
        --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" 2>"$scratch/munge.log" &
    daemons+=($!)
    trap finish EXIT
    await 10 test -S "$scratch/munge.sock"
    slurmctld -D >"$scratch/slurmctld.log" 2>&1 &
    daemons+=($!)
    slurmd -D >"$scratch/slurmd.log" 2>&1 &
    daemons+=($!)
    await 30 sh -c 'sinfo --noheader | grep idle'
}

has_ended() { [[ -z $(squeue --noheader --jobs "$1") ]]; }
has_status() { grep -q "\"status\": \"$2\"" "$1/summary.json"; }
has_rows() { (($(wc -l <"$1/balance.csv") > $2)); }

# expect JOB FOLDER STATUS
expect() {
    await 300 has_ended "$1"
    has_status "$2" "$3" || fail "$2 has not $3"
}

same_tables() { cmp "$1/balance.csv" "$2/balance.csv" && cmp "$1/probes.csv" "$2/probes.csv"; }

start_slurm
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_mpi_yield_when_idle=1
# Names that a careless script would split or run.
mkdir "$scratch/work"
cp -r "$project/jobs" "$scratch/work/my jobs"
cd "$scratch/work"
# shellcheck source=jobs/site.sh
source "my jobs/site.sh"
case="it's a \$(touch hacked) case.toml"
cp "$VADOSE_JOBS/pockets.toml" "$case"
long=(--set time.step=0.0002 --set 'mesh.box.cells=[32, 32]' --set output.every=0.05)

echo "run.sbatch: unbroken; then stopped by a signal, cancelled, and resumed"
expect "$(sbatch --parsable "$VADOSE_JOBS/run.sbatch" "$case" "${long[@]}" --out whole)" whole completed
for stop in "--signal=USR1 100" "--quiet 500"; do
    job=$(sbatch --parsable "$VADOSE_JOBS/run.sbatch" "$case" "${long[@]}" --out broken --resume)
    await 60 has_rows broken "${stop#* }"
    scancel "${stop% *}" "$job"
    expect "$job" broken stopped
done
expect "$(sbatch --parsable "$VADOSE_JOBS/run.sbatch" "$case" "${long[@]}" --out broken --resume)" broken completed
same_tables whole broken

echo "requeue.sbatch: comes back after a signal and at its time limit, but not after scancel"
job=$(sbatch --parsable "$VADOSE_JOBS/requeue.sbatch" "$case" "${long[@]}" --out requeued)
await 60 has_rows requeued 100
scancel --signal=USR1 "$job"
expect "$job" requeued completed
grep -q "Resuming at" "slurm-$job.out"
same_tables whole requeued
# The script's signal is due two minutes before the limit, and SLURM may send it up to one minute early.
job=$(sbatch --parsable --time=3 "$VADOSE_JOBS/requeue.sbatch" "$case" --set time.step=1e-7 --out endless)
await 200 grep "Resuming at" "slurm-$job.out"
scancel "$job"
expect "$job" endless stopped

echo "array.sbatch"
job=$(sbatch --parsable --array=0-1 "$VADOSE_JOBS/array.sbatch" "$case" title "a; touch hacked" "\$(touch hacked) *")
expect "$job" "${case%.toml}.array/run-1" completed
grep -qF "\"title\": \"\$(touch hacked) *\"" "${case%.toml}.array/run-1/summary.json"
has_status "${case%.toml}.array/run-0" completed

for kind in strong weak; do
    echo "$kind-scaling.sbatch"
    job=$(sbatch --parsable "$VADOSE_JOBS/$kind-scaling.sbatch" --set time.end=1/32)
    expect "$job" "$kind-scaling.study/run-3" completed
    (($(grep -c completed "$kind-scaling.study/study.csv") == 4))
    grep -qi "$kind scaling" "$kind-scaling.study/report.html"
done

echo "vadose study --launcher sbatch"
"$VADOSE" study "$case" --set "title=it's \$(touch hacked)" --ranks 1,2 --launcher sbatch --out "a %j study" >study.out
grep -qF "\"title\": \"it's \$(touch hacked)\"" "a %j study/run-1/summary.json"
grep -q '"ranks": 2' "a %j study/run-1/summary.json"

[[ ! -e hacked ]] || fail "users' text was run as a command"
echo "All passed"
