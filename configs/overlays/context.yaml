# What every FAMILY/context config adds to its paper; set model.network.n_leads as pvc fit then asks
model:
  init_args:
    optimizer:
      class_path: pvc_lightning.tasks.Muon
      init_args: {lr: 0.004, weight_decay: 0.1}
    scheduler: null
    one_cycle: true
data:
  init_args:
    context: {template: true, rhythm: true}
    # TemplateNet's rate, band and augmentations. Training mixes two leads into one; the test takes the first.
    preprocessing: {fs: 125, filters: [], highpass_hz: 0.5, lowpass_hz: 40}
    leads: 2
    network_leads: 1
    noise: nstdb:bw,em,ma
    augmentations:
      - class_path: pvc_lightning.data.MixLeads
      - class_path: pvc_lightning.data.Collage
      - class_path: pvc_lightning.data.Stretch
      - class_path: pvc_lightning.data.ShiftRepolarisation
      - class_path: pvc_lightning.data.EnlargePWaves
      - class_path: pvc_lightning.data.Refilter
      - class_path: pvc_lightning.data.AddNoise
      - class_path: pvc_lightning.data.AddArtefacts
# The last weights of a fixed schedule are kept. A few validation patients would choose an epoch by chance.
best: {monitor: null}
early_stopping: null
