# With context: Petryshak et al.'s CardioIncNet, and their ResNet and Bi-LSTM
program: pvc
command: ["${program}", sweep, sweeps/ideas/petryshak_classifiers, --point, "${args_json}"]
method: grid
parameters:
  config: {value: [cardio_inc_net/context, overlays/ds1_to_ds2_calibrated]}
  model.network:
    values:
      - {class_path: pvc_lightning.networks.CardioIncNet, init_args: {width: 100}}
      - {class_path: pvc_lightning.networks.ResNet, init_args: {width: 32}}
      - {class_path: pvc_lightning.networks.BiLSTM, init_args: {width: 64, standardise: false}}
  seed_everything: {values: [0, 1, 2]}
