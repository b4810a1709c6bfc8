# A DenseNet-SPP of about a third the width, for quick trials on a CPU
model:
  init_args:
    network:
      init_args: {growth: 12, transition_widths: [24, 24, 64]}
