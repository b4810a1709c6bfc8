# Novotna et al.'s multiple-instance learning with max pooling, from the record labels of CPSC 2018
extends: gaussian/cpsc2018
model:
  class_path: pvc_lightning.tasks.MILTask
  init_args: {loss: cross_entropy}
