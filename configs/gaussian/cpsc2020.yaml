# Gaussian regression of PVCs and PACs on the one lead of CPSC 2020
extends: [gaussian/mitdb_svdb, overlays/one_lead]
data:
  init_args:
    split:
      init_args: {database: cpsc2020, test_share: 0.2}
