# The VGG-style classifier with the patient's context and augmentation, trained on DS1 and tested on DS2 and svdb
# With overlays/context it takes one lead and no SMOTE. The rhythm is given, so a shorter window and a narrower network do.
extends: [vgg/mitdb, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 25, n_samples: 96, widths: [16, 32, 32, 64, 64]}
data:
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person. Validation chooses nothing here.
    split:
      init_args: {val_share: 0.05}
    window: {length: 96, before_share: 0.42}
    rebalancing: null
    batch_size: 100
    steps: 800
trainer:
  max_epochs: 5
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 2}
    - class_path: pvc_lightning.callbacks.IntegratedGradients
      init_args: {every_n_epochs: 5, per_class: 2, n_mistakes: 3}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 5}
