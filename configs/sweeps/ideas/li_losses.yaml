# With context: the plain loss, Li's weighted loss, and Li's focal loss with those weights
program: pvc
command: ["${program}", sweep, sweeps/ideas/li_losses, --point, "${args_json}"]
method: grid
parameters:
  config: {value: [densenet_spp/context, overlays/ds1_to_ds2_calibrated]}
  model.loss:
    values:
      - {weighting: none, focal_gamma: 0}
      - {weighting: complement, focal_gamma: 0}
      - {weighting: complement, focal_gamma: 3}
  seed_everything: {values: [0, 1, 2]}
