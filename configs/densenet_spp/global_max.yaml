# Li's ablation: global max pooling in place of the pyramid
extends: densenet_spp/mitdb
model:
  init_args:
    network:
      init_args: {pyramid: [1]}
