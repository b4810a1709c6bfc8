# Fine-tunes RhythmNet on your own patients: give --init_from shipped and --data.split.database FOLDER
extends: rhythm_net/release
model:
  init_args:
    # A few patients pull the network far towards their own arrhythmias, so the weights go only half of the way.
    keep_initial: 0.5
    optimizer:
      init_args: {lr: 0.001, weight_decay: 0.0}
data:
  init_args:
    split:
      class_path: pvc_lightning.databases.InterPatient
      init_args: {database: svdb, train: null, val: null, test: null, val_share: 0.1, test_share: 0.3}
    stress: false
    steps: 600
trainer:
  max_epochs: 1
