# Li's ablation: a plain 20-layer CNN with as many parameters
extends: densenet_spp/mitdb
model:
  init_args:
    network:
      class_path: pvc_lightning.networks.PlainCNN
