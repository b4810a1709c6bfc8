# Gives a Gaussian or MIL network one lead, as pvc detect does
model:
  init_args:
    network:
      init_args: {n_leads: 1}
data:
  init_args: {leads: 1, network_leads: 1}
