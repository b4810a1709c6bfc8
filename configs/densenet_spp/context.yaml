# Li's DenseNet-SPP with the patient's context and augmentation, trained on mitdb DS1 and tested on DS2
# Beside overlays/context, it has a window that reaches the P and T waves, the plain loss, and larger batches.
extends: [densenet_spp/mitdb, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 25}
    loss: {weighting: none}
    # The best F1 is at 0.64 on two folds of DS1, and at 0.5 to 0.8 on validation patients of qtdb and svdb.
    thresholds: {v: 0.5}
    optimizer:
      init_args: {lr: 0.007}
data:
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person. Validation chooses nothing here.
    split:
      init_args: {val_share: 0.05}
    window: {length: 80, length_fs: 125, length_by_fs: {}, before_share: 0.4}
    # Large enough for a second thread to speed up a step.
    batch_size: 200
    steps: 200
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
