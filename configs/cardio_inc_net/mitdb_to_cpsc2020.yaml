# CardioIncNet trained on mitdb and tested on the marked beats of CPSC 2020, where only V sensitivity holds
extends: cardio_inc_net/mitdb
data:
  init_args:
    # Normal beats are not marked there, so class N of its test is the atrial beats alone.
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args: {train: mitdb, test: cpsc2020}
    balanced_test: false
