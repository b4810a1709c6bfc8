# With context and no augmentation: Dispoto and Romanò's VGG on svdb, with SMOTE and undersampling and with neither
program: pvc
command: ["${program}", sweep, sweeps/ideas/dispoto_smote, --point, "${args_json}"]
method: grid
parameters:
  config: {value: vgg/context}
  model.network.widths: {value: [32, 64, 128, 256, 256]}
  data.split:
    value:
      class_path: pvc_lightning.databases.InterPatient
      init_args: {database: svdb, train: null, test: null, test_share: 0.4, val_share: 0.3}
  data.augmentations: {value: []}
  data.noise: {value: null}
  data.steps: {value: null}
  # Both take as many steps, though their epochs differ in length.
  trainer.max_epochs: {value: -1}
  trainer.max_steps: {value: 4000}
  data.rebalancing:
    values:
      - {class_path: pvc_lightning.data.Smote}
      - null
  seed_everything: {values: [0, 1, 2]}
