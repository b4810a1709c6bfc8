# With context: Novotna et al.'s Gaussian regression, and their MIL with max pooling and with attention
program: pvc
command: ["${program}", sweep, sweeps/ideas/novotna_localisers, --point, "${args_json}"]
method: grid
parameters:
  config: {value: mil/context}
  # All three get the same windows, context and augmentations, and the paper's encoder and tolerance.
  model:
    values:
      - {class_path: pvc_lightning.tasks.HeatmapTask, init_args: {network: {init_args: {attention: false}}}}
      - {class_path: pvc_lightning.tasks.MILTask, init_args: {network: {init_args: {attention: false}}}}
      - {class_path: pvc_lightning.tasks.MILTask, init_args: {network: {init_args: {attention: true}}}}
  model.network.widths: {value: [32, 64, 96, 128]}
  model.network.depth: {value: 5}
  model.tolerance_s: {value: 0.667}
  # A dozen patients for pvc calibrate.
  data.split.val_share: {value: 0.2}
  seed_everything: {values: [0, 1, 2]}
