# Petryshak et al.'s Table 5: CardioIncNet and its baselines from mitdb to svdb, and back
program: pvc
command: ["${program}", sweep, sweeps/petryshak_cross_database, --point, "${args_json}"]
method: grid
parameters:
  config: {values: [cardio_inc_net/mitdb_to_svdb, cardio_inc_net/svdb_to_mitdb]}
  model.network:
    values:
      - pvc_lightning.networks.CardioIncNet
      - pvc_lightning.networks.BiLSTM
      - pvc_lightning.networks.ResNet
