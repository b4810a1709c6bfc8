# Dispoto and Romanò's VGG-style N/S/V classifier on two leads of svdb and qtdb
model:
  class_path: pvc_lightning.tasks.BeatTask
  init_args:
    network:
      class_path: pvc_lightning.networks.VGG
    val_loss: {weighting: inverse}
    optimizer:
      class_path: torch.optim.Adam
      init_args: {lr: 1.0e-6, fused: true}
data:
  class_path: pvc_lightning.data.BeatDataModule
  init_args:
    # Their own data set is not public. These have its two rates, and the shares are its 64:16:11 patients.
    split:
      class_path: pvc_lightning.databases.InterPatient
      init_args: {database: [svdb, qtdb], test_share: 0.12, val_share: 0.2, stratify: true}
    leads: 2
    preprocessing:
      fs: 250
      filters:
        - class_path: pvc_lightning.ecg.MedianBaseline
          init_args: {widths_s: [0.2, 0.6]}
        - class_path: pvc_lightning.ecg.FirLowPass
          init_args: {cutoff_hz: 35}
    window: {length: 500, scaling: zscore}
    classes: {N: NLRB, S: AaJSjen, V: VEr}
    # The paper shows the resulting counts only in a figure; the shares are our choice.
    rebalancing:
      class_path: pvc_lightning.data.Smote
      init_args: {raise_to: 0.2, lower_to: 0.4, neighbours: 5}
    batch_size: 32
# Its validation loss "converged in around 20 epochs"; the patience and the cap are our choice.
early_stopping: {monitor: val/loss, patience: 5}
trainer:
  max_epochs: 40
  # LIME beside Grad-CAM, as in the paper. It classifies each beat 200 times, so its means take few beats.
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 2}
    - class_path: pvc_lightning.callbacks.LIME
      init_args: {every_n_epochs: 5, per_class: 2, n_mistakes: 3, mean_beats: 32}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 5}
