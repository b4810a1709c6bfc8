# Dispoto and Romanò's Table 2: the width of the dense layer
program: pvc
command: ["${program}", sweep, sweeps/vgg_dense_width, --point, "${args_json}"]
method: grid
parameters:
  config: {value: vgg/svdb_qtdb}
  model.network.dense_width: {values: [32, 64, 128, 256]}
