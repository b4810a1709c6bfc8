# Whether deeper pyramids help, which Li leaves open
program: pvc
command: ["${program}", sweep, sweeps/li_pyramids, --point, "${args_json}"]
method: grid
parameters:
  config: {value: densenet_spp/mitdb}
  model.network.pyramid:
    values: [[1], [1, 4], [1, 2, 4], [1, 2, 4, 8], [1, 2, 4, 8, 16]]
  seed_everything: {values: [0, 1, 2]}
