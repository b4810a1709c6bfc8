# The plain U-Net trained on svdb and tested on mitdb
extends: rpeak_unet/mitdb
data:
  init_args:
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args: {train: svdb, test: mitdb}
