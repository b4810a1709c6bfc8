#!/usr/bin/env bash
# Submits a sweep as a job array with one task for each run, or as several if the cluster allows none so large.
# A search gets a few workers instead, which share its trials. Submit it again to finish what is left.
#
#   slurm/sweep.sh [--SBATCH-OPTION=VALUE...] SWEEP [OPTIONS OF pvc sweep] [-- OPTIONS OF pvc fit]
set -euo pipefail

sbatch_options=()
while [[ ${1:-} == -* ]]; do
    sbatch_options+=("$1")
    shift
done
if [[ $# -eq 0 ]]; then
    echo "usage: slurm/sweep.sh [--SBATCH-OPTION=VALUE...] SWEEP [OPTIONS OF pvc sweep] [-- OPTIONS OF pvc fit]" >&2
    exit 2
fi

pvc=(pvc)
if [[ -n ${PVC_CONTAINER:-} ]]; then pvc=(apptainer exec "$PVC_CONTAINER" pvc); fi
count=$("${pvc[@]}" sweep --count "$@")
method=$("${pvc[@]}" sweep --method "$@")
kind=--sweep
if [[ $method == random || $method == bayes ]]; then
    kind=--search
    # A Bayesian search learns only from trials that have ended, so few should run at once.
    workers=${PVC_MAX_PARALLEL:-4}
    count=$((workers < count ? workers : count))
fi

size=1001 # SLURM's default
limits=$(scontrol show config 2>/dev/null) || true
if [[ $limits =~ MaxArraySize\ *=\ *([1-9][0-9]*) ]]; then size=${BASH_REMATCH[1]}; fi
if [[ $limits =~ max_array_tasks=([1-9][0-9]*) ]] && ((BASH_REMATCH[1] < size)); then size=${BASH_REMATCH[1]}; fi
# An --array of the user's own replaces ours, and so must be submitted once.
for option in "${sbatch_options[@]}"; do
    if [[ $option == --array=* || $option == -a* ]]; then size=$count; fi
done

after=()
for ((first = 0; first < count; first += size)); do
    tasks=$((count - first < size ? count - first : size))
    mode=$kind
    if [[ $kind == --sweep ]] && ((first > 0)); then mode+="=$first"; fi
    submitted=$(sbatch "--array=0-$((tasks - 1))${PVC_MAX_PARALLEL:+%$PVC_MAX_PARALLEL}" "${sbatch_options[@]}" \
        "${after[@]}" "$(dirname -- "${BASH_SOURCE[0]}")/train.sbatch" "$mode" "$@") || {
        status=$?
        if ((first > 0)); then echo "Runs from $first on were not submitted; submit again later." >&2; fi
        exit "$status"
    }
    echo "$submitted"
    # SLURM's limit holds for one array, so they take turns.
    if [[ -n ${PVC_MAX_PARALLEL:-} && $submitted =~ [0-9]+ ]]; then after=("--dependency=afterany:${BASH_REMATCH[0]}"); fi
done
