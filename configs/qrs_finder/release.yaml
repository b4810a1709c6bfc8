# The shipped QRS finder, trained on mitdb DS1, svdb, qtdb, cudb and cinc2017
extends: qrs_finder/mitdb
model:
  init_args:
    network:
      init_args: {n_outputs: 3, slow_outputs: 2}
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
          - cudb:train
          - cudb:val
          # Their artefacts are what must not pass for fibrillation.
          - cinc2017:train
        # Patients with few PVCs, on whom false calls show.
        val:
          - mitdb:114
          - svdb:800,810,820,847,853,856,871,888,894
          - qtdb:sel14157,sel16272,sel16539,sele0106,sele0107,sele0112
        test: ["mitdb:ds2"]
    heatmaps: {fibrillation: true}
    leads: null
    database_shares: {cudb: 0.1, cinc2017: 0.14}
    augmentations:
      - class_path: pvc_lightning.data.MixLeads
      - class_path: pvc_lightning.data.Collage
        init_args: {probability: 0.33, aberrant: 0, sustained: 0.55}
      - class_path: pvc_lightning.data.Stretch
        init_args: {most: 1.25}
      - class_path: pvc_lightning.data.CentreBeats
      - class_path: pvc_lightning.data.ShiftRepolarisation
      - class_path: pvc_lightning.data.EnlargePWaves
      - class_path: pvc_lightning.data.Fibrillate
      - class_path: pvc_lightning.data.Standstill
        init_args: {probability: 0.05}
      - class_path: pvc_lightning.data.Calibrate
        init_args: {probability: 0.04}
      - class_path: pvc_lightning.data.Refilter
      - class_path: pvc_lightning.data.LoseContact
        init_args: {probability: 0.12}
      - class_path: pvc_lightning.data.AddNoise
      - class_path: pvc_lightning.data.AddArtefacts
      - class_path: pvc_lightning.data.Blank
    steps: 4000
trainer:
  max_epochs: 4
