# Two losses by two seeds of a narrow DenseNet-SPP, on the database that `pvc simulate $PVC_DATA/simulated` writes
program: pvc
command: ["${program}", sweep, sweeps/demo, --point, "${args_json}"]
method: grid
parameters:
  config: {value: densenet_spp/demo}
  model.network:
    parameters:
      block_layers: {value: [2, 2]}
      growth: {value: 8}
      transition_widths: {value: [16, 16]}
  model.loss.focal_gamma: {values: [0, 2]}
  seed_everything: {values: [0, 1]}
