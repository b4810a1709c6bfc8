# The shipped beat classifier, trained on the finder's beats in mitdb DS1, svdb and qtdb
model:
  class_path: pvc_lightning.tasks.sequence.SequenceTask
  init_args:
    network:
      class_path: pvc_lightning.networks.template_net.TemplateNet
    thresholds: {s: 0.5, v: 0.5, beat: 0.5}
    optimizer:
      class_path: pvc_lightning.tasks.muon.Muon
      init_args: {lr: 0.004, weight_decay: 0.1}
    one_cycle: true
data:
  class_path: pvc_lightning.data.sequence_datamodule.SequenceDataModule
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
    finder: shipped
    leads: 2
    noise: nstdb:bw,em,ma
    stress: true
    augmentations:
      - class_path: pvc_lightning.data.augmentation.MixLeads
      - class_path: pvc_lightning.data.collage.Collage
      - class_path: pvc_lightning.data.augmentation.Stretch
      - class_path: pvc_lightning.data.augmentation.CentreBeats
      - class_path: pvc_lightning.data.augmentation.ShiftRepolarisation
      - class_path: pvc_lightning.data.augmentation.EnlargePWaves
      - class_path: pvc_lightning.data.augmentation.Refilter
      - class_path: pvc_lightning.data.noise.LoseContact
        init_args: {probability: 0.03}
      - class_path: pvc_lightning.data.noise.AddNoise
      - class_path: pvc_lightning.data.noise.AddArtefacts
      - class_path: pvc_lightning.data.noise.Blank
    batch_size: 12
    steps: 2000
    num_workers: 2
best: {monitor: null}
trainer:
  max_epochs: 4
  gradient_clip_val: 1.0
  callbacks:
    - class_path: pvc_lightning.callbacks.class_report.ClassReport
      init_args: {every_n_epochs: 2}
    - class_path: pvc_lightning.callbacks.grad_cam.GradCAM
      init_args: {every_n_epochs: 2}
    - class_path: pvc_lightning.callbacks.occlusion.Occlusion
      init_args: {every_n_epochs: 2}
    - class_path: pvc_lightning.callbacks.mistake_gallery.MistakeGallery
      init_args: {every_n_epochs: 2}
