# Three seeds of DenseNet-SPP on mitdb, or of the config that --experiment names
program: pvc
command: ["${program}", sweep, sweeps/seeds, --point, "${args_json}"]
method: grid
parameters:
  config: {values: [densenet_spp/mitdb]}
  seed_everything: {values: [0, 1, 2]}
