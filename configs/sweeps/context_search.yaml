# A Bayesian search for densenet_spp/context on four folds of mitdb DS1, which leaves DS2 unseen
program: pvc
command: ["${program}", sweep, sweeps/context_search, --point, "${args_json}"]
method: bayes
# AUPRC needs no threshold. F1 would reward the settings that happen to suit the config's.
metric: {name: val/V/auprc, goal: maximize}
run_cap: 20
# After two folds, about half of the trials go on. One fold has too few patients to judge by.
early_terminate: {type: hyperband, min_iter: 2, eta: 2}
parameters:
  config: {value: [densenet_spp/context, overlays/no_figures]}
  data.split:
    value:
      class_path: pvc_lightning.databases.KFold
      init_args: {database: "mitdb:ds1", folds: 4, test_share: 0}
  # A list as the one value: every trial runs all of these folds.
  data.split.fold: {value: [0, 1, 2, 3]}
  model.optimizer.lr: {distribution: log_uniform_values, min: 5.0e-4, max: 2.0e-2}
  model.optimizer.weight_decay: {distribution: log_uniform_values, min: 0.01, max: 0.5}
  model.loss.focal_gamma: {values: [0, 1, 2]}
