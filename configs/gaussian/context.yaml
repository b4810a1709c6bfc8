# Gaussian regression with the patient's context and augmentation, on one lead of mitdb and svdb
# Beside overlays/context: a narrower σ, since the paper's merges neighbouring beats; a smaller encoder; and the
# onsets of runs, which lie beyond its receptive field.
extends: [gaussian/mitdb_svdb, overlays/narrow_encoder, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 32, depth: 2}
    # The best F1 over the training and validation patients. Tuned on the latter alone, it follows a few hard ones.
    peaks: {threshold: 0.35, distance_s: 0.22, prominence: 0.1}
    tuning_trials: 0
data:
  init_args:
    context: {onsets: true}
    heatmaps: {sigma_s: 0.1}
    ectopy_bias: 0.3
    batch_size: 18
    steps: 2500
trainer:
  max_epochs: 2
