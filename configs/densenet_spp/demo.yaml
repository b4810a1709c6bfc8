# DenseNet-SPP for a few epochs on the database that `pvc simulate $PVC_DATA/simulated` writes
extends: densenet_spp/mitdb
data:
  init_args:
    split:
      init_args: {database: simulated, test_share: 0.25}
    batch_size: 32
trainer:
  max_epochs: 3
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 3}
    - class_path: pvc_lightning.callbacks.IntegratedGradients
      init_args: {every_n_epochs: 3, per_class: 1, n_mistakes: 1, mean_beats: 12}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 3}
