# Li's DenseNet-SPP with the patient's context and augmentation, trained on mitdb DS1 and tested on DS2
# Beside overlays/context, it adds a window that reaches the P and T waves, and a threshold for the loss's weights.
extends: [densenet_spp/mitdb, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 25}
    loss: {weighting: none}
    # Li's operating point favours sensitivity. On two folds of DS1, a lower one costs F1.
    thresholds: {v: 0.2}
data:
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person. Validation chooses nothing here.
    split:
      init_args: {val_share: 0.05}
    window: {length: 80, length_fs: 125, length_by_fs: {}, before_share: 0.4}
    steps: 400
trainer:
  max_epochs: 5
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 5}
    - class_path: pvc_lightning.callbacks.OutputHistogram
      init_args: {every_n_epochs: 5}
    - class_path: pvc_lightning.callbacks.IntegratedGradients
      init_args: {every_n_epochs: 5, per_class: 2, n_mistakes: 3}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 5}
