# A narrow DenseUNet with the patient's context and augmentation, on mitdb and svdb
extends: [dense_unet/mitdb_svdb, overlays/narrow_dense_unet, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 24}
data:
  init_args:
    batch_size: 12
    steps: 500
trainer:
  max_epochs: 2
