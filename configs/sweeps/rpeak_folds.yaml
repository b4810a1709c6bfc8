# Petryshak et al.'s Table 1: both U-Nets on four folds of mitdb and of svdb
program: pvc
command: ["${program}", sweep, sweeps/rpeak_folds, --point, "${args_json}"]
method: grid
parameters:
  config: {values: [rpeak_unet/mitdb, rpeak_unet/inception]}
  data.split.database: {values: [mitdb, svdb]}
  data.split.fold: {values: [0, 1, 2, 3]}
