# With augmentation: Petryshak et al.'s Inception U-Net and their plain U-Net, as finders of R peaks
program: pvc
command: ["${program}", sweep, sweeps/ideas/petryshak_finders, --point, "${args_json}"]
method: grid
parameters:
  config: {value: [rpeak_unet/context, overlays/ds1_to_ds2_calibrated]}
  model.network:
    values:
      - class_path: pvc_lightning.networks.InceptionUNet
        init_args: {widths: [16, 32, 64, 128, 256, 512, 1024, 1024]}
      - class_path: pvc_lightning.networks.UNet
        init_args: {widths: [64, 128, 256, 512]}
  # pvc calibrate fits the threshold.
  model.tuning_trials: {value: 0}
  seed_everything: {values: [0, 1, 2]}
