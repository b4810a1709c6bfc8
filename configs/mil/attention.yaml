# MIL with attention pooling on mitdb and svdb
extends: mil/max_pooling
model:
  init_args:
    network:
      init_args: {attention: true}
