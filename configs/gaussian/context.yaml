# Gaussian regression with the patient's context and augmentation, on two leads of mitdb and svdb
# Beside overlays/context: a narrower σ, since the paper's merges neighbouring beats; a smaller encoder; cross-entropy
# against the same Gaussians; and the onsets of runs and the neighbours' P waves, which lie beyond its receptive field.
extends: [gaussian/mitdb_svdb, overlays/narrow_encoder, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 48, depth: 2}
    loss: cross_entropy
    peaks: {distance_s: 0.22, prominence: 0.1}
    # From pvc calibrate, on half of the patients outside the test. Tuned on a dozen, they follow a few hard ones.
    thresholds: {v: 0.27, s: 0.38}
    tuning_trials: 0
data:
  init_args:
    # Validation chooses nothing here, and the few patients with fibrillation or atrial runs are needed to train.
    split:
      init_args: {val_share: 0.05}
    # Both, as in the config that this extends. Some patients' PVCs look normal in the first.
    network_leads: 2
    context: {onsets: true, p_waves: true}
    heatmaps: {sigma_s: 0.1}
    ectopy_bias: 0.3
    batch_size: 18
    steps: 2500
trainer:
  max_epochs: 2
