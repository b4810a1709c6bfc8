# The QRS finder for a few seconds on the database that `pvc simulate $PVC_DATA/simulated` writes
extends: qrs_finder/mitdb
data:
  init_args:
    split:
      class_path: pvc_lightning.databases.InterPatient
      init_args: {database: simulated, train: null, val: null, test: null, test_share: 0.25}
    noise: null
    window_s: 24
    steps: 100
    num_workers: 0
trainer:
  max_epochs: 2
  callbacks: null
