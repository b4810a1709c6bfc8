# Moves a Gaussian or MIL config from CPSC 2018 to 10 s windows of two leads of mitdb and svdb
model:
  init_args:
    network:
      init_args: {n_leads: 2}
data:
  init_args:
    # mitdb keeps its published halves, in which records 201 (DS1) and 202 (DS2) are one person.
    split:
      init_args: {database: [mitdb, svdb], test_share: null, val_share: 0.2}
    leads: 2
    network_leads: 2
    window_s: 10
    stitch: true
