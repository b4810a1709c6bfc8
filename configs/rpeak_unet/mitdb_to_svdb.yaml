# The plain U-Net trained on mitdb and tested on svdb
extends: rpeak_unet/mitdb
data:
  init_args:
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args: {train: mitdb, test: svdb}
