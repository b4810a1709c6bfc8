# The demo's data and figures with own_network.py's network. For real records, extend densenet_spp/mitdb
extends: densenet_spp/demo
model:
  init_args:
    network:
      class_path: own_network.SmallNet
      init_args: {width: 24}
    optimizer:
      init_args: {lr: 0.01}
