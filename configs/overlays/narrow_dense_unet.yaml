# A DenseUNet of a quarter the width, for a CPU
model:
  init_args:
    network:
      init_args: {growth: 8, width: 16}
