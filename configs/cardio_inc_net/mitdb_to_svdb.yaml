# CardioIncNet trained on mitdb and tested on svdb
extends: cardio_inc_net/mitdb
data:
  init_args:
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args: {train: mitdb, test: svdb}
