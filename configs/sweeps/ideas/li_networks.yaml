# With context: Li's DenseNet with a pyramid, the same with global pooling, and the plain CNN
program: pvc
command: ["${program}", sweep, sweeps/ideas/li_networks, --point, "${args_json}"]
method: grid
parameters:
  config: {value: [densenet_spp/context, overlays/ds1_to_ds2_calibrated]}
  model.network:
    values:
      - {class_path: pvc_lightning.networks.DenseNetSPP, init_args: {pyramid: [1, 4]}}
      - {class_path: pvc_lightning.networks.DenseNetSPP, init_args: {pyramid: [1]}}
      - {class_path: pvc_lightning.networks.PlainCNN, init_args: {n_samples: 80}}
  seed_everything: {values: [0, 1, 2]}
