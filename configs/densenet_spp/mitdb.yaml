# Li's DenseNet-SPP, trained on mitdb DS1 and tested on DS2, with validation by patient
model:
  class_path: pvc_lightning.tasks.BeatTask
  init_args:
    network:
      class_path: pvc_lightning.networks.DenseNetSPP
    loss:
      weighting: complement
    optimizer:
      class_path: torch.optim.Adam
      init_args: {lr: 0.001, fused: true}
    scheduler:
      class_path: torch.optim.lr_scheduler.StepLR
      init_args: {step_size: 100, gamma: 0.95}
data:
  class_path: pvc_lightning.data.BeatDataModule
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person.
    split:
      class_path: pvc_lightning.databases.InterPatient
      init_args: {database: mitdb, val_share: 0.2}
    preprocessing:
      filters:
        - class_path: pvc_lightning.ecg.Butterworth
          init_args: {low_hz: 0.4, high_hz: 50, order: 4}
    window:
      length: 150
      length_fs: 360
      length_by_fs: {128: 52} # Table 1, where Eq. 1 would give 54
      before_share: 0.3333
      scaling: symmetric
    classes: {N: other, V: VE}
    batch_size: 100
# The paper stops "when validation loss stops to decrease"; the patience and the cap are our choice.
early_stopping: {monitor: val/loss, patience: 10}
trainer:
  max_epochs: 300
  # Occlusion is the paper's attention map.
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 5}
    - class_path: pvc_lightning.callbacks.OutputHistogram
      init_args: {every_n_epochs: 5}
    - class_path: pvc_lightning.callbacks.Occlusion
      init_args: {every_n_epochs: 5, per_class: 2, n_mistakes: 3}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 5}
