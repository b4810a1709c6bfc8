# The QRS finder without the map of fibrillation, trained on mitdb DS1 alone and tested on DS2 and svdb
model:
  class_path: pvc_lightning.tasks.HeatmapTask
  init_args:
    network:
      class_path: pvc_lightning.networks.QRSFinder
    peaks: {threshold: 0.35, distance_s: 0.2}
    optimizer:
      class_path: pvc_lightning.tasks.Muon
      init_args: {lr: 0.01, weight_decay: 0.02}
    one_cycle: true
data:
  class_path: pvc_lightning.data.WindowDataModule
  init_args:
    # The published halves, in which records 201 (DS1) and 202 (DS2) are one person.
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args: {train: "mitdb:ds1", val: "mitdb:114", test: ["mitdb:ds2", svdb]}
    preprocessing: {fs: 125, highpass_hz: 0.5, lowpass_hz: 40}
    heatmaps: {events: [QRS], sigma_s: 0.02, noise: true}
    leads: 2
    noise: nstdb:bw,em,ma
    stress: true
    augmentations:
      - class_path: pvc_lightning.data.MixLeads
      - class_path: pvc_lightning.data.Collage
        init_args: {probability: 0.25, aberrant: 0}
      - class_path: pvc_lightning.data.Stretch
        init_args: {most: 1.25}
      - class_path: pvc_lightning.data.CentreBeats
      - class_path: pvc_lightning.data.ShiftRepolarisation
      - class_path: pvc_lightning.data.EnlargePWaves
      - class_path: pvc_lightning.data.Refilter
      - class_path: pvc_lightning.data.LoseContact
        init_args: {probability: 0.15}
      - class_path: pvc_lightning.data.AddNoise
      - class_path: pvc_lightning.data.AddArtefacts
      - class_path: pvc_lightning.data.Blank
    ectopy_bias: 0.2
    batch_size: 8
    steps: 2000
    num_workers: 1
best: {monitor: null}
trainer:
  max_epochs: 2
  gradient_clip_val: 0.3
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 2}
    - class_path: pvc_lightning.callbacks.EventPlot
      init_args: {every_n_epochs: 2}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 2}
