#!/bin/bash
# What fine-tuning on ten patients of svdb gives on its other 68 and on mitdb DS2: after a review, and with full labels.
set -euo pipefail
out=${1:-runs/fine_tuning}
quiet=(--config overlays/no_wandb --config overlays/no_figures)

# Every eighth record. The last of them validates.
ten=(800 808 823 841 849 857 865 873 881 889)
others=()
for record in {800..812} {820..829} {840..894}; do
  [[ " ${ten[*]} " == *" $record "* ]] || others+=("$PVC_DATA/svdb/$record.hea")
done

pvc fit --config qrs_finder/mitdb "${quiet[@]}" --run_dir "$out/qrs_finder"
pvc export "$out/qrs_finder" --out "$out/finder" --replace
# All classifiers share that finder, and have thresholds that no patient of svdb chose.
fit_and_score() {
  pvc fit "${@:2}" "${quiet[@]}" --data.finder "$out/finder" --run_dir "$out/$1" \
    --model.thresholds '{s: 0.5, v: 0.5, beat: 0.5, af: 0.5}'
  pvc export "$out/qrs_finder" "$out/$1" --out "$out/$1/detector" --replace
  pvc detect "${others[@]}" --model "$out/$1/detector" --lead 0 --out "$out/$1/labels" >/dev/null
  pvc score svdb --test "$out/$1/labels" --json "$out/$1.json"
  pvc detect "$PVC_DATA"/mitdb/*.hea --model "$out/$1/detector" --lead 0 --out "$out/$1/labels" >/dev/null
  pvc score mitdb --split ds2 --test "$out/$1/labels" --json "$out/$1.ds2.json"
}
fit_and_score untuned --config rhythm_net/mitdb

mkdir -p "$out/reviewed_ten" "$out/annotated_ten"
for record in "${ten[@]}"; do
  cp -n "$PVC_DATA/svdb/$record".{hea,dat} "$out/reviewed_ten"
  cp -n "$PVC_DATA/svdb/$record".{hea,dat,atr} "$out/annotated_ten"
done
pvc detect "$out/reviewed_ten" --model "$out/untuned/detector" --out "$out/reviewed_ten" --resume
python -m benchmarks.review_study "$out/reviewed_ten" svdb

tune=(--config rhythm_net/fine_tune --init_from "$out/untuned" --data.split.val "[${ten[9]}]" --data.split.test '[]')
for seed in 0 1; do
  fit_and_score "reviewed_$seed" "${tune[@]}" --data.split.database "$out/reviewed_ten" --seed_everything "$seed"
done
fit_and_score annotated "${tune[@]}" --data.split.database "$out/annotated_ten"
