# Gaussian regression with the patient's context and augmentation, on one lead of mitdb and svdb
# Beside overlays/context: a narrower σ, since the paper's merges neighbouring beats, and a smaller encoder.
extends: [gaussian/mitdb_svdb, overlays/narrow_encoder, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 24, depth: 2}
data:
  init_args:
    heatmaps: {sigma_s: 0.1}
    ectopy_bias: 0.3
    batch_size: 18
    steps: 2500
trainer:
  max_epochs: 2
