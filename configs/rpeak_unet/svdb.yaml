# The plain U-Net on one of four folds of svdb
extends: rpeak_unet/mitdb
data:
  init_args:
    split:
      init_args: {database: svdb}
