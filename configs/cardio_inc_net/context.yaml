# CardioIncNet with the patient's context and augmentation, on one of four folds of mitdb
# Window and kernels last as long as the paper's, at the rate of overlays/context. It is narrower, but for the
# bottleneck, whose one channel could not pass the context on.
extends: [cardio_inc_net/mitdb, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 25, width: 16, kernels: [5, 25, 75], bottleneck: 4}
    # For the paper's balanced test, in place of its undersampling. At natural prevalence, take 0.5.
    thresholds: {v: 0.05}
data:
  init_args:
    window: {length: 120}
    rebalancing: null
    steps: 160
trainer:
  max_epochs: 10
  check_val_every_n_epoch: 5
