#!/usr/bin/env bash
# Labels a study as a job array. Each task takes its share of the recordings, and labels one on each of its cores.
# Submit it again, with any number of tasks, to finish what is left.
#
#   sbatch --array=0-7 [SBATCH OPTIONS] slurm/detect.sbatch FOLDER --out DIR [OPTIONS OF pvc detect]
#
# Options of sbatch and SBATCH_* variables override the lines below. PVC_CONTAINER names an image to run in.
#
#SBATCH --job-name=pvc-detect
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

if [[ -z ${SLURM_JOB_ID:-} || $# -eq 0 ]]; then
    echo "usage: sbatch --array=0-7 [SBATCH OPTIONS] slurm/detect.sbatch FOLDER --out DIR [OPTIONS OF pvc detect]" >&2
    exit 2
fi

tasks=${SLURM_ARRAY_TASK_COUNT:-1} first=${SLURM_ARRAY_TASK_MIN:-0} last=${SLURM_ARRAY_TASK_MAX:-0}
# With a gap in the numbers, some recordings would belong to no task.
if ((last - first + 1 != tasks)); then
    echo "Give --array one range with no gap, such as 0-7. Recordings that are done are skipped." >&2
    exit 2
fi

pvc=(pvc)
if [[ -n ${PVC_CONTAINER:-} ]]; then pvc=(apptainer exec "$PVC_CONTAINER" pvc); fi

export OMP_NUM_THREADS=1
exec "${pvc[@]}" detect --resume "--shard=$((${SLURM_ARRAY_TASK_ID:-0} - first))/$tasks" \
    "--jobs=${SLURM_CPUS_PER_TASK:-1}" "$@"
