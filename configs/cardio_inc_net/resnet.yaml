# Petryshak et al.'s ResNet baseline on one of four folds of mitdb
extends: cardio_inc_net/mitdb
model:
  init_args:
    network:
      class_path: pvc_lightning.networks.ResNet
