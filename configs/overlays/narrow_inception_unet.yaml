# An Inception U-Net of at most 64 channels, for a CPU
model:
  init_args:
    network:
      init_args: {widths: [8, 16, 16, 32, 32, 64, 64, 64]}
