# Petryshak et al.'s Table 3: CardioIncNet and its baselines on four folds of mitdb and of svdb
program: pvc
command: ["${program}", sweep, sweeps/petryshak_folds, --point, "${args_json}"]
method: grid
parameters:
  config: {values: [cardio_inc_net/mitdb, cardio_inc_net/bi_lstm, cardio_inc_net/resnet]}
  data.split.database: {values: [mitdb, svdb]}
  data.split.fold: {values: [0, 1, 2, 3]}
