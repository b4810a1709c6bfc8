# Li's Table 4 and Fig. 5: the plain CNN, global max pooling, the unweighted loss and focal loss
program: pvc
command: ["${program}", sweep, sweeps/li_ablations, --point, "${args_json}"]
method: grid
parameters:
  config:
    values:
      - densenet_spp/mitdb
      - densenet_spp/plain_cnn
      - densenet_spp/global_max
      - densenet_spp/unweighted
      - densenet_spp/focal
  seed_everything: {values: [0, 1, 2]}
