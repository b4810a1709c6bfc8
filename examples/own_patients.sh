#!/bin/sh
# Fine-tunes the shipped detector on the recordings in study/, and scores it on the patients that it left out.
set -e

pvc detect study --out study
# Now correct each study/STEM.beats.csv in a spreadsheet.
pvc fit --config rhythm_net/fine_tune --init_from shipped --data.split.database study --data.split.test '[p5,p6]' --run_dir runs/tuned
pvc export runs/tuned --out tuned
pvc detect study/p5.edf study/p6.edf --model tuned --out labels
pvc score study --records p5 p6 --test labels --skip_s 0 --json scores.json
