#!/bin/sh
# Reviews the recordings in study/, fine-tunes the shipped detector on them, and scores it on the patients left out.
set -e

# Correct the labels in the browser, mark stretches of p5 and p6 as checked, and then press Ctrl-C.
pvc review study --out study
pvc fit --config rhythm_net/fine_tune --init_from shipped --data.split.database study --data.split.test '[p5,p6]' --run_dir runs/tuned
pvc export runs/tuned --out tuned
pvc detect study/p5.edf study/p6.edf --model tuned --out labels
pvc score study --records p5 p6 --test labels --checked_only --skip_s 0 --json scores.json
