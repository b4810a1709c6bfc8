# CardioIncNet trained on svdb and tested on mitdb
extends: cardio_inc_net/mitdb
data:
  init_args:
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args: {train: svdb, test: mitdb}
