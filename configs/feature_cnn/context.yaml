# The two-route CNN with the patient's context and augmentation, trained on mitdb DS1 and tested on DS2
# The ten features become 53: the three of shape less the template's, the context's 22, and 18 on the beat's segments.
extends: [feature_cnn/mitdb, overlays/context]
model:
  init_args:
    network:
      init_args: {n_samples: 53}
data:
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person. Validation chooses nothing here.
    split:
      init_args: {val_share: 0.05}
    window: {length: 80, length_fs: 125}
    context: {segments: true}
    steps: 400
trainer:
  max_epochs: 5
