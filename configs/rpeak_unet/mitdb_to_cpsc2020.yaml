# The plain U-Net trained on mitdb and tested on cpsc2020, where only recall on PVCs can be scored
extends: rpeak_unet/mitdb
data:
  init_args:
    split:
      class_path: pvc_lightning.databases.CrossDatabase
      init_args: {train: mitdb, test: cpsc2020}
