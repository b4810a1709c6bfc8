# Novotna et al.'s Gaussian regression of PVCs and PACs on twelve leads of CPSC 2018, with their position files
model:
  class_path: pvc_lightning.tasks.HeatmapTask
  init_args:
    network:
      class_path: pvc_lightning.networks.ResidualEncoder
    loss: mse
    peaks: {threshold: 0.5, distance_s: 0.3}
    tuning_trials: 40
    # The authors' code matches within 667 ms, and tunes its peak picker on the test set. We tune on validation.
    tolerance_s: 0.15
    other_tolerances_s: [0.667]
    optimizer:
      class_path: torch.optim.Adam
      init_args: {lr: 0.001, fused: true}
    scheduler:
      class_path: torch.optim.lr_scheduler.MultiStepLR
      init_args: {milestones: [60, 90], gamma: 0.1}
data:
  class_path: pvc_lightning.data.WindowDataModule
  init_args:
    # 7:1:2. The paper's other selection is cpsc2018:normal_pvc_pac.
    split:
      class_path: pvc_lightning.databases.InterPatient
      init_args: {database: cpsc2018, test_share: 0.2, val_share: 0.125}
    leads: 12
    network_leads: 12
    preprocessing:
      fs: 150
      filters:
        - class_path: pvc_lightning.ecg.Notch
        - class_path: pvc_lightning.ecg.BlackmanBaseline
          init_args: {width_s: 6}
    # The paper's σ of 20, 30 and 40 samples are 0.133, 0.2 and 0.267 s.
    heatmaps: {events: [V, S], sigma_s: 0.267}
    # Long enough to take each record whole, so that a batch is padded to its longest.
    window_s: 160
    augmentations:
      - class_path: pvc_lightning.data.Sometimes
        init_args:
          augmentation: pvc_lightning.data.CircularShift
      - class_path: pvc_lightning.data.Sometimes
        init_args:
          augmentation:
            class_path: pvc_lightning.data.Stretch
            init_args: {most: 1.1}
    gain: 0.2
    ectopy_bias: 0
    batch_size: 64
    steps: 52 # the paper's 3,345 training records
trainer:
  max_epochs: 105
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
    - class_path: pvc_lightning.callbacks.EventPlot
    - class_path: pvc_lightning.callbacks.MistakeGallery
