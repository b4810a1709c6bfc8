# Sarshar and Mirzaei's two-route CNN on ten features of each beat, trained on mitdb DS1 and tested on DS2
model:
  class_path: pvc_lightning.tasks.BeatTask
  init_args:
    network:
      class_path: pvc_lightning.networks.FeatureCNN
    optimizer:
      class_path: torch.optim.Adam
      init_args: {lr: 1.0e-4, fused: true}
    # The paper gives the factor; ten epochs is the default period of MATLAB, which it used.
    scheduler:
      class_path: torch.optim.lr_scheduler.StepLR
      init_args: {step_size: 10, gamma: 0.2}
data:
  class_path: pvc_lightning.data.FeatureDataModule
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person. The paper trains on all
    # 22 of DS1; here four of them validate.
    split:
      class_path: pvc_lightning.databases.InterPatient
      init_args: {database: mitdb}
    # Our choice: amplitudes need a baseline at 0.
    preprocessing:
      filters:
        - class_path: pvc_lightning.ecg.Butterworth
          init_args: {low_hz: 0.5, high_hz: 40, order: 2}
    window: {length: 100, length_fs: 360}
    context_s: 20
    classes: {N: other, V: V}
    batch_size: 200
# The paper trains for at most 40 epochs. Keeping the last is our choice.
best: {monitor: null}
per_record: true
trainer:
  max_epochs: 40
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 40}
    - class_path: pvc_lightning.callbacks.IntegratedGradients
      init_args: {every_n_epochs: 40, per_class: 2, n_mistakes: 3}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 40}
