# Petryshak et al.'s Bi-LSTM baseline on one of four folds of mitdb
extends: cardio_inc_net/mitdb
model:
  init_args:
    network:
      class_path: pvc_lightning.networks.BiLSTM
