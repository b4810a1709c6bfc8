# MIL with max pooling, the patient's context and augmentation, on two leads of mitdb and svdb
# It has the smaller encoder of gaussian/context, and shorter windows, which share the context of their excerpt.
extends: gaussian/context
model:
  class_path: pvc_lightning.tasks.MILTask
  init_args:
    network:
      init_args: {n_leads: 34}
    loss: cross_entropy
    peaks: {threshold: 0.6}
data:
  init_args:
    # In ten seconds the network need only mark the plainest of several beats, and learns no more than that.
    window_s: 4
    # The onsets of runs did not help it on the validation patients.
    context: {span_s: 40, onsets: false}
    batch_size: 30
    # Only those that need no beat's label, since MIL is to learn without them.
    augmentations:
      - class_path: pvc_lightning.data.MixLeads
      - class_path: pvc_lightning.data.Stretch
      - class_path: pvc_lightning.data.Refilter
      - class_path: pvc_lightning.data.AddNoise
