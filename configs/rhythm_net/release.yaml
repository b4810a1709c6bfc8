# The shipped beat classifier: TemplateNet with several leads, the beat at rest and atrial fibrillation
extends: template_net/release
model:
  init_args:
    network:
      class_path: pvc_lightning.networks.RhythmNet
      init_args: {channels: 32}
    # Chosen on validation patients. The last two favour no false PVC in an artefact, and no false fibrillation.
    thresholds: {s: 0.4, v: 0.4, beat: 0.8, af: 0.9}
data:
  init_args:
    split:
      init_args:
        train:
          # DS1 less 201, who is the same person as 202 of DS2.
          - mitdb:101,106,108,109,112,114,115,116,118,119,122,124,203,205,207,208,209,215,220,223,230
          - svdb
          # The rest of qtdb includes excerpts of DS2 and of svdb.
          - qtdb:sel14046,sel14157,sel14172,sel15814,sel16265,sel16272,sel16273,sel16420,sel16483,sel16539
          - qtdb:sele0104,sele0106,sele0107,sele0110,sele0111,sele0112,sele0114,sele0116,sele0121,sele0122
          - qtdb:sele0124,sele0126,sele0129,sele0133,sele0136,sele0166
          - cinc2017:train
          - chapman:train
    rhythm: true
    leads: null
    lead_chances: [0.66, 0.26, 0.05, 0, 0.03]
    database_shares: {cinc2017: 0.25, chapman: 0.04}
    steps: 7000
    augmentations:
      - class_path: pvc_lightning.data.MixLeads
      - class_path: pvc_lightning.data.Collage
        init_args: {sustained: 0.32, rate_block: 0.1, flutter_waves: true}
      - class_path: pvc_lightning.data.Stretch
      - class_path: pvc_lightning.data.CentreBeats
      - class_path: pvc_lightning.data.Standstill
        init_args: {probability: 0.02}
      - class_path: pvc_lightning.data.EachLead
        init_args:
          augmentations:
            - class_path: pvc_lightning.data.ShiftRepolarisation
            - class_path: pvc_lightning.data.EnlargePWaves
              init_args: {in_af: false}
            - class_path: pvc_lightning.data.Refilter
            - class_path: pvc_lightning.data.LoseContact
              init_args: {probability: 0.04}
            - class_path: pvc_lightning.data.AddNoise
            - class_path: pvc_lightning.data.AddArtefacts
              init_args: {probability: 0.2}
            - class_path: pvc_lightning.data.Blank
              init_args: {probability: 0.1}
      # Motion spoils all leads at once.
      - class_path: pvc_lightning.data.AddArtefacts
        init_args: {probability: 0.15}
