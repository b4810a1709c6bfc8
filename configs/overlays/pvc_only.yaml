# Makes a Gaussian or MIL network mark PVCs alone
model:
  init_args:
    network:
      init_args: {n_outputs: 1}
data:
  init_args:
    heatmaps: {events: [V]}
