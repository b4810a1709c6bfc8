# Dispoto and Romanò's Table 1: Adam, momentum, Nadam and Adadelta
program: pvc
command: ["${program}", sweep, sweeps/vgg_optimizers, --point, "${args_json}"]
method: grid
parameters:
  config: {value: vgg/svdb_qtdb}
  model.optimizer:
    values:
      - {class_path: torch.optim.Adam, init_args: {lr: 1.0e-6}}
      - {class_path: torch.optim.SGD, init_args: {lr: 0.01, momentum: 0.3}}
      - {class_path: torch.optim.NAdam, init_args: {lr: 1.0e-6}}
      - {class_path: torch.optim.Adadelta, init_args: {lr: 0.01}}
