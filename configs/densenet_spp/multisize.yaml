# DenseNet-SPP on Li's five databases at their own rates, one database at a time
extends: densenet_spp/mitdb
data:
  class_path: pvc_lightning.data.MultiSizeDataModule
  init_args:
    # mitdb is split into DS1 and DS2, and each other database into halves by patient.
    split:
      init_args: {database: [mitdb, incartdb, nsrdb, ltdb, edb]}
    schedule: iterative
    epochs_per_turn: 20
    # The paper gives only totals (Table 1); these quotas come near those of its training sets.
    quotas: {incartdb: 1100, nsrdb: 550, ltdb: 5000, edb: 550}
# Our choice is the last weights, since the lowest loss may come before most databases have had a turn.
best: {monitor: null}
early_stopping: null
trainer:
  max_epochs: 2000
