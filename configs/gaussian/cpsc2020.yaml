# Gaussian regression of PVCs and PACs on the one lead of CPSC 2020
extends: gaussian/mitdb_svdb
model:
  init_args:
    network:
      init_args: {n_leads: 1}
data:
  init_args:
    split:
      init_args: {database: cpsc2020, test_share: 0.2}
    leads: 1
    network_leads: 1
