#!/bin/bash
# What fine-tuning on ten patients of svdb gives on its other 68, beside no tuning and beside those ten alone.
set -euo pipefail
out=${1:-runs/fine_tuning}
quiet=(--config overlays/no_wandb --config overlays/no_figures)

# Every eighth record. The last of them validates.
ten=(800 808 823 841 849 857 865 873 881 889)
others=() headers=()
for record in {800..812} {820..829} {840..894}; do
  [[ " ${ten[*]} " == *" $record "* ]] || { others+=("$record"); headers+=("$PVC_DATA/svdb/$record.hea"); }
done
commas() { local IFS=,; echo "$*"; }

pvc fit --config qrs_finder/mitdb "${quiet[@]}" --run_dir "$out/qrs_finder"
pvc export "$out/qrs_finder" --out "$out/finder" --replace
# All three share that finder, and have thresholds that no patient of svdb chose.
fit() {
  pvc fit "${@:2}" "${quiet[@]}" --data.finder "$out/finder" --run_dir "$out/$1" \
    --model.thresholds '{s: 0.5, v: 0.5, beat: 0.5, af: 0.5}'
}
fit untuned --config rhythm_net/mitdb
time fit tuned --config rhythm_net/fine_tune --init_from "$out/untuned" \
  --data.split.val "[${ten[9]}]" --data.split.test "[$(commas "${others[@]}")]"
fit alone --config rhythm_net/mitdb --data.split.train "svdb:$(commas "${ten[@]}")" \
  --data.split.val "svdb:${ten[9]}" --data.split.test "svdb:$(commas "${others[@]}")"

for run in untuned tuned alone; do
  pvc export "$out/qrs_finder" "$out/$run" --out "$out/$run/detector" --replace
  pvc detect "${headers[@]}" --model "$out/$run/detector" --lead 0 --out "$out/$run/labels" >/dev/null
  pvc score svdb --test "$out/$run/labels" --json "$out/$run.json"
done
