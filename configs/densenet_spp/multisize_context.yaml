# Li's multi-size training with the patient's context and augmentation: mitdb, svdb and qtdb, each at its own rate
# Beside what densenet_spp/context adds, the iterative schedule gets short turns, rehearsal and a falling learning
# rate, and the network group normalisation.
extends: [densenet_spp/multisize_small, overlays/context]
model:
  init_args:
    network:
      init_args: {n_leads: 25, norm_groups: 4}
    loss: {weighting: none}
    # The best F1 on the validation patients.
    thresholds: {v: 0.15}
    one_cycle: false
    scheduler:
      class_path: torch.optim.lr_scheduler.CosineAnnealingLR
      init_args: {T_max: 9}
data:
  init_args:
    preprocessing: {fs: null}
    window: {length: 80, length_fs: 125, length_by_fs: {}, before_share: 0.4}
    epochs_per_turn: 1
    rehearsal: 0.5
    batch_size: 64
    steps: 280
trainer:
  max_epochs: 9
  callbacks:
    - class_path: pvc_lightning.callbacks.ClassReport
      init_args: {every_n_epochs: 5}
    - class_path: pvc_lightning.callbacks.OutputHistogram
      init_args: {every_n_epochs: 5}
    - class_path: pvc_lightning.callbacks.IntegratedGradients
      init_args: {every_n_epochs: 5, per_class: 2, n_mistakes: 3}
    - class_path: pvc_lightning.callbacks.MistakeGallery
      init_args: {every_n_epochs: 5}
