# A Gaussian or MIL encoder of about a third the width, for a CPU
model:
  init_args:
    network:
      init_args: {widths: [16, 16, 32, 48]}
