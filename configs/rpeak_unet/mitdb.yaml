# Petryshak et al.'s plain U-Net for R peaks: one of four folds of mitdb, beside a fixed test set
model:
  class_path: pvc_lightning.tasks.HeatmapTask
  init_args:
    network:
      class_path: pvc_lightning.networks.UNet
    loss: smooth_l1
    peaks: {threshold: 0.4, distance_s: 0.2}
    tuning_trials: 30
    # The authors' code matches within 100 ms. The text says 0.3 of a QRS, which is about 30 ms.
    tolerance_s: 0.1
    other_tolerances_s: [0.03]
    optimizer:
      class_path: torch.optim.Adam
      init_args: {lr: 0.001, fused: true}
    # The factor is the paper's; the patience is our choice.
    scheduler:
      class_path: torch.optim.lr_scheduler.ReduceLROnPlateau
      init_args: {factor: 0.1, patience: 4}
data:
  class_path: pvc_lightning.data.WindowDataModule
  init_args:
    split:
      class_path: pvc_lightning.databases.KFold
      init_args: {database: mitdb, folds: 4, fold: 0, test_share: 0.3}
    # Our reading of a "second-order band-pass FIR filter with cut-off at 10 Hz": three taps could not do that.
    preprocessing:
      fs: 250
      filters:
        - class_path: pvc_lightning.ecg.Butterworth
          init_args: {low_hz: 0.5, high_hz: 10, order: 2}
    window_s: 20
    stitch: true
    # The paper gives no target width, batch size or epochs. An epoch here is about as long as the records.
    heatmaps: {events: [QRS], sigma_s: 0.024}
    ectopy_bias: 0
    batch_size: 16
    steps: 125
early_stopping: {monitor: val/loss, patience: 12}
trainer:
  max_epochs: 100
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
    - class_path: pvc_lightning.callbacks.EventPlot
    - class_path: pvc_lightning.callbacks.MistakeGallery
