#!/usr/bin/env bash
# Trains one run on one node or many, and tests it if it has test patients. Near the time limit it saves a
# checkpoint and requeues itself.
#
#   sbatch [SBATCH OPTIONS] slurm/train.sbatch RUN_DIR --config NAME [OPTIONS OF pvc fit]
#
# sweep.sh submits it as an array, with --sweep SWEEP in place of RUN_DIR, or with --sweep=N SWEEP if task 0 is
# to take run N, or with --search SWEEP. Options of sbatch and SBATCH_* variables override the lines below.
# docs/clusters.md lists the PVC_* settings.
#
#SBATCH --job-name=pvc
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

signalled=false
trap 'signalled=true' USR1

sweep='^--sweep(=([0-9]+))?$|^--search$'
if [[ -z ${SLURM_JOB_ID:-} || $# -lt 2 || ($1 == -* && ! $1 =~ $sweep) ]]; then
    echo "usage: sbatch [SBATCH OPTIONS] slurm/train.sbatch RUN_DIR --config NAME [OPTIONS OF pvc fit]" >&2
    exit 2
fi

# Some releases of SLURM do not hand this on to srun.
export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
export OMP_NUM_THREADS=${OMP_NUM_THREADS:-$SRUN_CPUS_PER_TASK}
ranks=("--trainer.devices=${SLURM_NTASKS_PER_NODE:-1}" "--trainer.num_nodes=$SLURM_JOB_NUM_NODES")
# Lightning gives rank N the node's GPU N, so each must see all of the job's; these would have srun show it one.
# --gpu-bind=none is no cure: SLURM 22.05 then leaves CUDA_VISIBLE_DEVICES unset, and so shows other jobs' too.
unset SLURM_GPUS_PER_TASK SLURM_GPU_BIND SLURM_TRES_PER_TASK SLURM_TRES_BIND

pvc=(pvc)
if [[ -n ${PVC_CONTAINER:-} ]]; then
    data=${PVC_DATA:-${XDG_DATA_HOME:-$HOME/.local/share}/pvc-lightning}
    cache=${PVC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/pvc-lightning}
    mkdir -p -- "$data" "$cache"
    data=$(realpath -s -- "$data") cache=$(realpath -s -- "$cache")
    # Both keep their paths, since a site may have a /data or /cache of its own. The image's variables name those.
    pvc=(apptainer exec --nv --bind "$data" --bind "$cache" "$PVC_CONTAINER"
        env "PVC_DATA=$data" "PVC_CACHE=$cache" "XDG_CACHE_HOME=$cache" "MPLCONFIGDIR=$cache/matplotlib"
        "WANDB_CACHE_DIR=$cache/wandb" "WANDB_DATA_DIR=$cache/wandb" pvc)
fi

requeue() {
    local job=$SLURM_JOB_ID
    # An array's own id is also that of one of its tasks, and would requeue them all.
    if [[ -n ${SLURM_ARRAY_JOB_ID:-} ]]; then job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID; fi
    if ((${SLURM_RESTART_COUNT:-0} >= ${PVC_MAX_REQUEUES:-50})); then
        echo "Job $job has used up PVC_MAX_REQUEUES; submit it again to resume, with a longer --time." >&2
    else
        echo "Requeueing job $job."
        scontrol requeue "$job"
    fi
    exit 75
}

# Runs one pvc command on every rank. A command that fails after the signal is taken as stopped by it: while
# pvc imports, prepares data or tests, the signal just ends it, and srun reports the highest of the ranks' codes.
step() {
    local pid status=0
    if $signalled; then requeue; fi
    srun --kill-on-bad-exit=1 "${pvc[@]}" "$@" &
    pid=$!
    # Unlike a command in the foreground, wait returns as soon as a signal is trapped.
    if ! $signalled; then wait "$pid" || status=$?; fi
    if $signalled; then
        trap '' USR1
        kill -USR1 "$pid" 2>/dev/null || true
        # A long validation may outlast the warning. The last epoch's checkpoint then has to do.
        timeout "${PVC_GRACE_S:-120}" tail --pid="$pid" -s 0.1 -f /dev/null || requeue
        wait "$pid" || requeue
    elif ((status == 75)); then
        requeue
    elif ((status != 0)); then
        exit "$status"
    fi
}

if [[ $1 =~ $sweep ]]; then
    # The task of a grid takes one run. That of a search is a worker, which takes trials until none is left.
    index=()
    if [[ $1 != --search ]]; then index=("--index=$((10#${BASH_REMATCH[2]:-0} + SLURM_ARRAY_TASK_ID))"); fi
    shift
    own=()
    while [[ $# -gt 0 && $1 != -- ]]; do
        own+=("$1")
        shift
    done
    step sweep "${own[@]}" "${index[@]}" -- "${ranks[@]}" "${@:2}"
else
    step fit "${ranks[@]}" "${@:2}" "--run_dir=$1" --then_test
fi
