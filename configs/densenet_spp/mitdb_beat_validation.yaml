# DenseNet-SPP validated as in the paper: on a fifth of the training beats, so on the training patients
extends: densenet_spp/mitdb
data:
  init_args: {val_beat_share: 0.2}
