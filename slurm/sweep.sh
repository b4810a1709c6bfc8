#!/usr/bin/env bash
# Submits a sweep as a job array, with one task for each run. Submit it again to finish what is left.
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

exec sbatch "--array=0-$((count - 1))${PVC_MAX_PARALLEL:+%$PVC_MAX_PARALLEL}" "${sbatch_options[@]}" \
    "$(dirname -- "${BASH_SOURCE[0]}")/train.sbatch" --sweep "$@"
