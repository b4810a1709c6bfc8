# A plain U-Net of an eighth the width, for a CPU
model:
  init_args:
    network:
      init_args: {widths: [8, 16, 32, 64]}
