# RhythmNet trained on mitdb DS1 alone, and tested on DS2 and svdb
# Give it an export of qrs_finder/mitdb as --data.finder. Without one it takes the reference beats.
extends: rhythm_net/release
model:
  init_args:
    # The release's thresholds were chosen on patients of svdb, which tests here.
    thresholds: {s: 0.5, v: 0.5, beat: 0.5, af: 0.5}
data:
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person.
    split:
      init_args: {train: "mitdb:ds1", val: "mitdb:114", test: ["mitdb:ds2", svdb]}
    finder: null
    steps: 1250
trainer:
  max_epochs: 2
