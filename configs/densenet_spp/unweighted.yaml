# Li's ablation: the loss without its class weights
extends: densenet_spp/mitdb
model:
  init_args:
    loss: {weighting: none}
