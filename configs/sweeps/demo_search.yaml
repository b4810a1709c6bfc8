# A Bayesian search on three folds of the database that `pvc simulate $PVC_DATA/simulated` writes
program: pvc
command: ["${program}", sweep, sweeps/demo_search, --point, "${args_json}"]
method: bayes
metric: {name: val/V/auprc, goal: maximize}
run_cap: 6
early_terminate: {type: hyperband, min_iter: 1, eta: 2}
parameters:
  config: {value: [densenet_spp/demo, overlays/no_figures]}
  model.network:
    parameters:
      block_layers: {value: [2, 2]}
      growth: {value: 8}
      transition_widths: {value: [16, 16]}
  data.split:
    value:
      class_path: pvc_lightning.databases.KFold
      init_args: {database: simulated, folds: 3, test_share: 0.25}
  # A list as the one value: every trial runs all of these folds.
  data.split.fold: {value: [0, 1, 2]}
  model.optimizer.lr: {distribution: log_uniform_values, min: 1.0e-4, max: 3.0e-2}
  model.loss.focal_gamma: {values: [0, 1, 2]}
