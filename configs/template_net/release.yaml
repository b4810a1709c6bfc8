# TemplateNet on one lead, trained on the finder's beats in mitdb DS1, svdb and qtdb
model:
  class_path: pvc_lightning.tasks.SequenceTask
  init_args:
    network:
      class_path: pvc_lightning.networks.TemplateNet
    # Chosen on the validation patients. Training holds far more ectopic beats than most recordings do.
    thresholds: {s: 0.8, v: 0.8, beat: 0.5}
    optimizer:
      class_path: pvc_lightning.tasks.Muon
      init_args: {lr: 0.004, weight_decay: 0.1}
    one_cycle: true
data:
  class_path: pvc_lightning.data.SequenceDataModule
  init_args:
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args:
        train:
          # DS1 less 201, who is the same person as 202 of DS2.
          - mitdb:101,106,108,109,112,114,115,116,118,119,122,124,203,205,207,208,209,215,220,223,230
          - svdb
          # The rest of qtdb includes excerpts of DS2 and of svdb.
          - qtdb:sel14046,sel14157,sel14172,sel15814,sel16265,sel16272,sel16273,sel16420,sel16483,sel16539
          - qtdb:sele0104,sele0106,sele0107,sele0110,sele0111,sele0112,sele0114,sele0116,sele0121,sele0122
          - qtdb:sele0124,sele0126,sele0129,sele0133,sele0136,sele0166
        # Patients with few PVCs, on whom false calls show.
        val:
          - mitdb:114
          - svdb:800,810,820,847,853,856,871,888,894
          - qtdb:sel14157,sel16272,sel16539,sele0106,sele0107,sele0112
        test: ["mitdb:ds2"]
    preprocessing: {fs: 125, highpass_hz: 0.5, lowpass_hz: 40}
    finder: shipped
    leads: 2
    noise: nstdb:bw,em,ma
    stress: true
    augmentations:
      - class_path: pvc_lightning.data.MixLeads
      - class_path: pvc_lightning.data.Collage
      - class_path: pvc_lightning.data.Stretch
      - class_path: pvc_lightning.data.CentreBeats
      - class_path: pvc_lightning.data.ShiftRepolarisation
      - class_path: pvc_lightning.data.EnlargePWaves
      - class_path: pvc_lightning.data.Refilter
      - class_path: pvc_lightning.data.LoseContact
        init_args: {probability: 0.03}
      - class_path: pvc_lightning.data.AddNoise
      - class_path: pvc_lightning.data.AddArtefacts
      - class_path: pvc_lightning.data.Blank
    batch_size: 12
    steps: 2500
    num_workers: 2
best: {monitor: null}
trainer:
  max_epochs: 4
  gradient_clip_val: 1.0
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 2}
    - class_path: pvc_lightning.callbacks.IntegratedGradients
      init_args: {every_n_epochs: 2, per_class: 2, n_mistakes: 3}
    - class_path: pvc_lightning.callbacks.AttentionMap
      init_args: {every_n_epochs: 2, per_class: 1, n_mistakes: 2}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 2}
