# CardioIncNet on one of four folds of svdb
extends: cardio_inc_net/mitdb
data:
  init_args:
    split:
      init_args: {database: svdb}
