# The demo's DenseNet-SPP, small enough to train in a second
extends: densenet_spp/demo
model:
  init_args:
    network:
      init_args: {block_layers: [1, 1], growth: 8, transition_widths: [8, 16]}
    optimizer:
      init_args: {lr: 0.01}
trainer:
  accelerator: cpu # where a seed fixes the weights to the last bit
  callbacks: null
