# TemplateNet for a few seconds on the database that `pvc simulate $PVC_DATA/simulated` writes
extends: template_net/release
data:
  init_args:
    split:
      class_path: pvc_lightning.databases.InterPatient
      init_args: {database: simulated, train: null, val: null, test: null, test_share: 0.25}
    finder: null
    noise: null
    steps: 80
    num_workers: 0
trainer:
  max_epochs: 2
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 2}
    - class_path: pvc_lightning.callbacks.AttentionMap
      init_args: {every_n_epochs: 2, per_class: 1, mean_beats: 12}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 2}
