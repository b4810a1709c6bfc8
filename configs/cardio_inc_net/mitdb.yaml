# Petryshak et al.'s CardioIncNet: one of four folds of mitdb, beside a fixed test set
model:
  class_path: pvc_lightning.tasks.BeatTask
  init_args:
    network:
      class_path: pvc_lightning.networks.CardioIncNet
    # The paper validates on a balanced sample, which this weighting stands for.
    val_loss: {weighting: inverse}
    optimizer:
      class_path: torch.optim.Adam
      init_args: {lr: 0.001, fused: true}
data:
  class_path: pvc_lightning.data.BeatDataModule
  init_args:
    split:
      class_path: pvc_lightning.databases.KFold
      init_args: {database: mitdb, folds: 4, fold: 0, test_share: 0.3}
    # Our reading of a "second-order band-pass FIR filter with cut-off at 10 Hz": three taps could not do that.
    # The authors' code applies no filter.
    preprocessing:
      fs: 250
      filters:
        - class_path: pvc_lightning.ecg.Butterworth
          init_args: {low_hz: 0.5, high_hz: 10, order: 2}
    window: {length: 240, scaling: unit}
    # The authors' code leaves S and fusion beats out; here they count as N.
    classes: {N: other, V: VE}
    rebalancing:
      class_path: pvc_lightning.data.Undersampling
    balanced_test: true
    batch_size: 128
# The paper gives no number of epochs; the patience and the cap are our choice.
early_stopping: {monitor: val/loss, patience: 10}
trainer:
  max_epochs: 50
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 10}
    - class_path: pvc_lightning.callbacks.IntegratedGradients
      init_args: {every_n_epochs: 10, per_class: 2, n_mistakes: 3}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 10}
