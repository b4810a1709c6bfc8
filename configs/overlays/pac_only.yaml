# Makes a Gaussian or MIL network mark PACs alone
model:
  init_args:
    network:
      init_args: {n_outputs: 1}
data:
  init_args:
    heatmaps: {events: [S]}
