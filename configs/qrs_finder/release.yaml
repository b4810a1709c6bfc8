# The shipped QRS finder, trained on mitdb DS1, svdb and qtdb
model:
  class_path: pvc_lightning.tasks.heatmap.HeatmapTask
  init_args:
    network:
      class_path: pvc_lightning.networks.qrs_finder.QRSFinder
    peaks: {threshold: 0.35, distance_s: 0.2}
    optimizer:
      class_path: pvc_lightning.tasks.muon.Muon
      init_args: {lr: 0.01, weight_decay: 0.02}
    one_cycle: true
data:
  class_path: pvc_lightning.data.window_datamodule.WindowDataModule
  init_args:
    split:
      class_path: pvc_lightning.databases.splits.CrossDatabase
      init_args:
        train: ["mitdb:ds1", svdb, qtdb]
        val:
          - mitdb:108,114,118,201,209,215
          - svdb:800,805,810,820,847,848,853,856,861,869,871,873,885,888,894
          - qtdb:sel14157,sel16272,sel16539,sele0106,sele0107,sele0112,sele0114,sele0129
        test: ["mitdb:ds2"]
    preparation:
      class_path: pvc_lightning.ecg.conditioning.Conditioning
    heatmaps: {events: [QRS], sigma_s: 0.02, noise: true}
    leads: 2
    noise: nstdb:bw,em,ma
    stress: true
    augmentations:
      - class_path: pvc_lightning.data.augmentation.MixLeads
      - class_path: pvc_lightning.data.collage.Collage
        init_args: {probability: 0.25}
      - class_path: pvc_lightning.data.augmentation.Stretch
        init_args: {most: 1.25}
      - class_path: pvc_lightning.data.augmentation.CentreBeats
      - class_path: pvc_lightning.data.augmentation.ShiftRepolarisation
      - class_path: pvc_lightning.data.augmentation.EnlargePWaves
      - class_path: pvc_lightning.data.augmentation.Refilter
      - class_path: pvc_lightning.data.noise.LoseContact
        init_args: {probability: 0.15}
      - class_path: pvc_lightning.data.noise.AddNoise
      - class_path: pvc_lightning.data.noise.AddArtefacts
      - class_path: pvc_lightning.data.noise.Blank
    ectopy_bias: 0.2
    batch_size: 8
    steps: 3000
    num_workers: 1
best: {monitor: null}
trainer:
  max_epochs: 4
  gradient_clip_val: 0.3
