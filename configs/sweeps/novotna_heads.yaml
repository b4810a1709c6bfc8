# Novotna et al.'s Table 1 on mitdb and svdb: five heads, for both kinds of beat and for each alone
program: pvc
command: ["${program}", sweep, sweeps/novotna_heads, --point, "${args_json}"]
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
