# Petryshak et al.'s Inception U-Net for R peaks, on one of four folds of mitdb
extends: rpeak_unet/mitdb
model:
  init_args:
    network:
      class_path: pvc_lightning.networks.InceptionUNet
    optimizer:
      init_args: {lr: 0.05}
