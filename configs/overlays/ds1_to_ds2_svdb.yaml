# One protocol for any network: train on mitdb DS1, and test on DS2 and svdb
data:
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person.
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args: {train: "mitdb:ds1", test: ["mitdb:ds2", svdb]}
