# The small multi-size run with batches of all sizes interleaved in each epoch
extends: densenet_spp/multisize_small
data:
  init_args: {schedule: mixed}
best: {monitor: val/loss}
early_stopping: {monitor: val/loss, patience: 4}
