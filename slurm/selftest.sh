#!/usr/bin/env bash
# Tests train.sbatch, sweep.sh and detect.sbatch on a private one-node SLURM, with simulated data and the pvc on PATH.
#
# It needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. Everything runs in new
# namespaces: loopback is the only network there, and the kernel ends every process when this script ends.
set -euo pipefail

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

if [[ ${1:-} != --inside ]]; then
    [[ $EUID -eq 0 ]] || fail "run this as root"
    for tool in pvc slurmctld slurmd sbatch munged ip unshare; do
        command -v "$tool" >/dev/null || fail "$tool is not on PATH"
    done
    exec unshare --net --uts --pid --mount-proc --fork --kill-child "$BASH" "${BASH_SOURCE[0]}" --inside
fi
[[ $$ -eq 1 ]] || fail "--inside is for this script's own use"

scripts=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
PATH=$(cd -- "$(dirname -- "$(command -v pvc)")" && pwd):$PATH
root=$(mktemp -d)
passed=0

finish() {
    local status=$?
    if ((status != 0)); then tail -n 25 "$root"/slurm*.log "$root"/work/*.out >&2 || true; fi
    rm -rf -- "$root" 2>/dev/null || true
    exit "$status"
}
trap finish EXIT
trap 'exit 130' INT TERM

pass() {
    passed=$((passed + 1))
    echo "ok after $SECONDS s: $*"
}

# await WHAT COMMAND...: waits until the command succeeds.
await() {
    local deadline=$((SECONDS + 300))
    until "${@:2}"; do
        ((SECONDS < deadline)) || fail "timed out waiting for $1"
        sleep 0.1
    done
}

node_is_idle() { [[ $(sinfo --noheader --partition=ours --format=%T 2>/dev/null) == idle ]]; }
state() { squeue --noheader --array --states=all --jobs="$1" --format=%T | sort -u | xargs; }
has_ended() { [[ $(state "$1") != *ING* ]]; }
is_pending() { [[ $(state "$1") == PENDING ]]; }
is_in_step() { [[ $(squeue --noheader --steps --jobs="$1" --format=%i) =~ \.[0-9] ]]; }

expect_state() {
    await "job $1 to end" has_ended "$1"
    [[ $(state "$1") == "$2" ]] || fail "job $1 is $(state "$1"), not $2"
}

# Sends the signal of the time limit, and lifts the two minutes for which SLURM holds a requeued job.
interrupt() {
    scancel --batch --signal=USR1 "$1"
    await "job $1 to be requeued" is_pending "$1"
    # slurmd refuses a start in the very second in which it ended the one before.
    sleep 2
    scontrol update "JobId=$1" StartTime=now
}

start_cluster() {
    hostname localhost
    ip link set lo up
    # getaddrinfo gives SLURM no IPv4 address while 127.0.0.1 is the only one.
    ip address add 127.0.0.2/8 dev lo
    chmod 755 "$root"
    mkdir "$root/state" "$root/spool"
    (umask 077 && head -c 128 /dev/urandom >"$root/munge.key")
    munged --force --key-file="$root/munge.key" --socket="$root/munge.socket" --pid-file="$root/munge.pid" \
        --log-file="$root/munge.log" --seed-file="$root/munge.seed"
    export SLURM_CONF=$root/slurm.conf
    cat >"$SLURM_CONF" <<CONF
ClusterName=selftest
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$root/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation=$root/state
SlurmdSpoolDir=$root/spool
SlurmctldPidFile=$root/slurmctld.pid
SlurmdPidFile=$root/slurmd.pid
SlurmctldLogFile=$root/slurmctld.log
SlurmdLogFile=$root/slurmd.log
MinJobAge=3600
MaxArraySize=2
GresTypes=gpu
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 Gres=gpu:2
PartitionName=other Nodes=localhost State=DOWN Default=YES
PartitionName=ours Nodes=localhost State=UP
CONF
    # SLURM hands out any device files as GPUs, and sets CUDA_VISIBLE_DEVICES by them.
    mknod "$root/gpu0" c 1 3
    mknod "$root/gpu1" c 1 5
    echo "Name=gpu File=$root/gpu[0-1]" >"$root/gres.conf"
    slurmctld
    slurmd
    await "the node" node_is_idle
}

unset "${!SLURM_@}" "${!SBATCH_@}" "${!PVC_@}" MASTER_ADDR MASTER_PORT
start_cluster

mkdir "$root/work"
cd "$root/work"
export PVC_DATA="$root/the user's data" PVC_CACHE=$root/cache SBATCH_PARTITION=ours
export OMP_NUM_THREADS=1 WANDB_MODE=offline
pvc simulate "$PVC_DATA/simulated" --records 12 >/dev/null
cat >"a tiny one.yaml" <<YAML
extends: densenet_spp/demo
model: {init_args: {network: {init_args: {block_layers: [1, 1], growth: 4, transition_widths: [4, 4]}}}}
data: {init_args: {batch_size: 4}}
trainer: {accelerator: cpu, max_epochs: 8}
YAML
cat >grid.yaml <<YAML
method: grid
parameters:
  config: {value: a tiny one.yaml}
  seed_everything: {values: [0, 1]}
YAML
two_ranks=(--parsable --cpus-per-task=1 --ntasks-per-node=2)
train() { sbatch "${two_ranks[@]}" "$scripts/train.sbatch" "$@"; }

# A run of two ranks, interrupted once while Python starts and once in training.
broken="runs/it's \"\$HOME\" *"
job=$(train "$broken" --config "a tiny one.yaml" --seed_everything 0)
await "srun" is_in_step "$job"
interrupt "$job"
[[ ! -e $broken/checkpoints ]] || fail "the first signal came after training had begun"
pass "a signal before training requeues the job"
await "an epoch" test -e "$broken/metrics.csv"
interrupt "$job"
expect_state "$job" COMPLETED
grep -q "^Stopped by signal at step" "slurm-$job.out" || fail "the job saved no checkpoint on the signal"
grep -qF "Resuming a tiny one in $broken," "slurm-$job.out" || fail "the job did not resume in its folder"
[[ -s $broken/results.json && -s $broken/validation.json ]] || fail "the job wrote no results"
pass "a job of two ranks saves, requeues, resumes in its folder and is tested"

# An array with two ranks a task, of which only the second is interrupted.
array=$("$scripts/sweep.sh" "${two_ranks[@]}" grid.yaml --out "runs/the grid")
await "an epoch" test -e "runs/the grid/seed=1/metrics.csv"
interrupt "${array}_1"
expect_state "$array" COMPLETED
[[ $(cat "slurm-${array}_0.out") != *Requeueing* ]] || fail "the other task was requeued too"
grep -q "^Resuming" "slurm-${array}_1.out" || fail "the array's task did not resume"
[[ $(pvc sweep grid.yaml --out "runs/the grid" --list | grep -c finished) -eq 2 ]] || fail "a run is unfinished"
[[ $(pvc compare "runs/the grid" --format csv --classes V) =~ ,V,[0-9]+,2, ]] || fail "two runs were not compared"
pass "an array gives each run a folder, and requeues one task alone"

"$(dirname -- "$(command -v pvc)")/python" - "$broken" "runs/the grid/seed=0" "runs/the grid/seed=1" <<'PYTHON' ||
import sys

import torch

paths = (f"{run}/checkpoints/last.ckpt" for run in sys.argv[1:])
resumed, unbroken, other_seed = (torch.load(path, weights_only=True)["state_dict"] for path in paths)
torch.testing.assert_close(resumed, unbroken, rtol=0, atol=0)
assert not all(torch.equal(resumed[name], other_seed[name]) for name in resumed)
PYTHON
    fail "the weights are not those of the unbroken run"
pass "the requeued job ends with the weights of an unbroken run"

array=$("$scripts/sweep.sh" "${two_ranks[@]}" grid.yaml --out "runs/the grid")
expect_state "$array" COMPLETED
[[ $(cat "slurm-${array}"_*.out | grep -c "has finished already") -eq 2 ]] || fail "finished runs were not skipped"
pass "the same array again skips its finished runs"

# A search with two workers of two ranks. In mid-trial one is killed for good, and the other is requeued.
cat >search.yaml <<YAML
method: random
metric: {name: val/V/auprc, goal: maximize}
run_cap: 2
parameters:
  config: {value: [a tiny one.yaml, overlays/no_figures, overlays/no_wandb]}
  data.split: {value: {class_path: pvc_lightning.databases.KFold, init_args: {database: simulated, test_share: 0}}}
  data.split.fold: {value: [0, 1]}
  trainer.max_epochs: {value: 3}
  model.optimizer.lr: {distribution: log_uniform_values, min: 0.001, max: 0.01}
YAML
array=$("$scripts/sweep.sh" "${two_ranks[@]}" search.yaml)
for trial in runs/search/trial-00{0,1}; do await "an epoch" test -e "$trial/fold=0/checkpoints/last.ckpt"; done
scancel --signal=KILL "${array}_0"
interrupt "${array}_1"
expect_state "${array}_1" COMPLETED
logs=$(cat "slurm-${array}"_*.out)
[[ $(cut -d, -f2 runs/search/trials.csv | xargs) == "state finished finished" ]] || fail "a trial was lost or added"
[[ $(grep -c "^Trial .* has val" "slurm-${array}_1.out") -eq 2 ]] || fail "the killed worker's trial was not taken up"
[[ $(grep "^Trial [0-9]*: " <<<"$logs" | sort -u | wc -l) -eq 2 ]] || fail "a trial came back with other settings"
[[ $(grep -c "^Wrote .*validation.json" <<<"$logs") -eq 4 ]] || fail "a fold was scored twice, or not at all"
[[ -z $(grep "^Training .*fold=0" <<<"$logs" | sort | uniq -d) ]] || fail "a fold began again from nothing"
[[ -s runs/search/best.yaml ]] || fail "the search wrote no best config"
pass "a search loses and repeats no trial of a killed and a requeued worker"

# A study of five recordings in subfolders and one bad file, labelled by two tasks of two workers.
study="a study's files"
pvc simulate "$study/ward 1" --records 3 --duration_s 20 >/dev/null
pvc simulate "$study/ward 2" --records 2 --duration_s 20 --seed 1 >/dev/null
: >"$study/empty.edf"
label() {
    sbatch --parsable --cpus-per-task=2 "$1" "$scripts/detect.sbatch" "$study" --recursive --out labels
}
array=$(label --array=0-1)
expect_state "$array" "COMPLETED FAILED"
[[ $(cat "slurm-${array}"_*.out | grep -c "analysed") -eq 5 ]] || fail "a recording was labelled twice, or not at all"
pvc cohort labels --out cohort.csv &>/dev/null
[[ $(cut -d, -f3 cohort.csv | sort | uniq -c | xargs) == "1 failed 5 labelled 1 status" ]] || fail "the table is wrong"
array=$(label --array=0)
expect_state "$array" FAILED
grep -q "^0 recordings labelled into labels, 5 done already, 1 failed" "slurm-${array}_0.out" || fail "it did not resume"
pass "an array labels each recording of a study once, goes on past a bad file, and resumes"

job=$(sbatch --parsable --cpus-per-task=1 "$scripts/train.sbatch" runs/mistake --config no/such/config)
expect_state "$job" FAILED
grep -q "^pvc: error: there is no config" "slurm-$job.out" || fail "the mistake is not in the job's output"
pass "a mistake fails the job, which is not requeued"

# In place of pvc, a script that tells what each rank is given.
mkdir stand-in
cat >stand-in/pvc <<'SCRIPT'
#!/bin/sh
case $2 in
--count) echo 3 ;;
--method) echo grid ;;
*) echo "$CUDA_VISIBLE_DEVICES $3" >>given ;;
esac
SCRIPT
chmod +x stand-in/pvc
for array in $(PATH=$PWD/stand-in:$PATH "$scripts/sweep.sh" "${two_ranks[@]}" --gpus-per-task=1 grid.yaml); do
    expect_state "$array" COMPLETED
done
[[ $(sort given) == "$(printf '0,1 --index=%s\n' 0 0 1 1 2 2)" ]] || fail "the ranks were given: $(cat given)"
pass "a grid past MaxArraySize has each run once, and with --gpus-per-task each rank sees both GPUs"

# One task, in which torchrun starts both ranks.
job=$(sbatch --parsable --ntasks=1 --cpus-per-task=2 --wrap "srun torchrun --nproc-per-node=2 \
    --master-addr=127.0.0.1 -m pvc_lightning fit --config 'a tiny one.yaml' --trainer.devices=2 \
    --trainer.max_epochs=1 --run_dir=runs/torchrun")
expect_state "$job" COMPLETED
[[ $(head -n 2 runs/torchrun/metrics.csv) == "$(head -n 2 "$broken/metrics.csv")" ]] ||
    fail "torchrun's ranks did not train as srun's do"
pass "torchrun inside a job trains as srun does"

echo "$passed passed, 0 failed"
