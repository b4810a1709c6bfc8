# Li's Fig. 5: focal loss with the class weights
extends: densenet_spp/mitdb
model:
  init_args:
    loss: {weighting: complement, focal_gamma: 3}
