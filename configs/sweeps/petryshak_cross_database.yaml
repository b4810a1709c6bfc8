# Petryshak et al.'s Table 5: CardioIncNet and its baselines from mitdb to svdb, and back
program: pvc
command: ["${program}", sweep, sweeps/petryshak_cross_database, --point, "${args_json}"]
method: grid
parameters:
  config: {values: [cardio_inc_net/mitdb_to_svdb, cardio_inc_net/svdb_to_mitdb]}
  model.network:
    values:
      - pvc_lightning.networks.cardio_inc_net.CardioIncNet
      - pvc_lightning.networks.bi_lstm.BiLSTM
      - pvc_lightning.networks.resnet.ResNet
