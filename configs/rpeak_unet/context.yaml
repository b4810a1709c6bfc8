# A narrow Inception U-Net with the band and augmentation of overlays/context: the first stage for cardio_inc_net/context
extends: [rpeak_unet/inception, overlays/narrow_inception_unet, overlays/context]
model:
  init_args:
    loss: cross_entropy
data:
  init_args:
    # The usual beat and rhythm are taken from the beats, which are what this network is to find.
    context: null
    ectopy_bias: 0.3
    batch_size: 6
    steps: 800
trainer:
  max_epochs: 2
