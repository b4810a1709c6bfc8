# Li's DenseUNet, which marks the QRS of each PVC, on mitdb and svdb
# The paper only sketches this network, so all but its blocks, filter and optimiser are our choice.
model:
  class_path: pvc_lightning.tasks.HeatmapTask
  init_args:
    network:
      class_path: pvc_lightning.networks.DenseUNet
    loss: cross_entropy
    peaks: {threshold: 0.5, distance_s: 0.2}
    tuning_trials: 30
    optimizer:
      class_path: torch.optim.Adam
      init_args: {lr: 0.001, fused: true}
data:
  class_path: pvc_lightning.data.WindowDataModule
  init_args:
    # mitdb keeps its published halves, in which records 201 (DS1) and 202 (DS2) are one person.
    split:
      class_path: pvc_lightning.databases.InterPatient
      init_args: {database: [mitdb, svdb]}
    preprocessing:
      fs: 128
      filters:
        - class_path: pvc_lightning.ecg.Butterworth
          init_args: {low_hz: 0.4, high_hz: 50, order: 4}
    heatmaps: {events: [V], sigma_s: 0.06, box: true}
    window_s: 8
    stitch: true
    batch_size: 32
    steps: 300
best: {monitor: val/V/f1, mode: max}
early_stopping: {monitor: val/loss, patience: 10}
trainer:
  max_epochs: 100
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
    - class_path: pvc_lightning.callbacks.EventPlot
    - class_path: pvc_lightning.callbacks.MistakeGallery
