# Gaussian regression with the patient's context and augmentation, on two leads of mitdb and svdb
# Beside overlays/context: a narrower σ, since the paper's merges neighbouring beats; a smaller encoder; and the
# onsets of runs, which lie beyond its receptive field.
extends: [gaussian/mitdb_svdb, overlays/narrow_encoder, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 42, depth: 2}
    # Near the best F1 on 31 patients held out of training. Tuned on a dozen, it follows a few hard ones.
    peaks: {threshold: 0.35, distance_s: 0.22, prominence: 0.1}
    tuning_trials: 0
data:
  init_args:
    # Validation chooses nothing here, and the few patients with fibrillation or atrial runs are needed to train.
    split:
      init_args: {val_share: 0.05}
    # Both, as in the config that this extends. Some patients' PVCs look normal in the first.
    network_leads: 2
    context: {onsets: true}
    heatmaps: {sigma_s: 0.1}
    ectopy_bias: 0.3
    batch_size: 18
    steps: 2500
trainer:
  max_epochs: 2
