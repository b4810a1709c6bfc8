# Gaussian regression on mitdb and svdb with σ of 20 samples in place of 40
extends: gaussian/mitdb_svdb
data:
  init_args:
    heatmaps: {sigma_s: 0.133}
