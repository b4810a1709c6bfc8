# Multi-size training on mitdb, svdb and qtdb (360, 128 and 250 Hz), sized for a CPU
extends: densenet_spp/multisize
data:
  init_args:
    split:
      init_args: {database: [mitdb, svdb, qtdb]}
    epochs_per_turn: 2
    # To save time mitdb's normal beats are capped too, which the paper's are not.
    quotas: {mitdb: 500, svdb: 500, qtdb: 500}
trainer:
  max_epochs: 60
