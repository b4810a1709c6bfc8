# Novotna et al.'s Table 1 itself: five heads and three targets on both selections of CPSC 2018
program: pvc
command: ["${program}", sweep, sweeps/novotna_table_1, --point, "${args_json}"]
method: grid
parameters:
  config:
    values:
      - gaussian/sigma_20
      - [gaussian/sigma_20, overlays/pvc_only]
      - [gaussian/sigma_20, overlays/pac_only]
      - gaussian/sigma_30
      - [gaussian/sigma_30, overlays/pvc_only]
      - [gaussian/sigma_30, overlays/pac_only]
      - gaussian/mitdb_svdb
      - [gaussian/mitdb_svdb, overlays/pvc_only]
      - [gaussian/mitdb_svdb, overlays/pac_only]
      - mil/max_pooling
      - [mil/max_pooling, overlays/pvc_only]
      - [mil/max_pooling, overlays/pac_only]
      - mil/attention
      - [mil/attention, overlays/pvc_only]
      - [mil/attention, overlays/pac_only]
  data.split.database: {values: [cpsc2018, "cpsc2018:normal_pvc_pac"]}
  data.split.test_share: {value: 0.2}
  data.split.val_share: {value: 0.125}
  data.leads: {value: 12}
  data.network_leads: {value: 12}
  model.network.n_leads: {value: 12}
  data.window_s: {value: 160}
  data.stitch: {value: false}
