# The QRS finder trained on mitdb DS1 alone, and tested on DS2 and svdb
extends: qrs_finder/release
data:
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person.
    split:
      init_args: {train: "mitdb:ds1", val: "mitdb:114", test: ["mitdb:ds2", svdb]}
trainer:
  max_epochs: 2
