# With context: Li's DenseNet trained on mitdb DS1 alone, and on svdb and qtdb as well
program: pvc
command: ["${program}", sweep, sweeps/ideas/li_databases, --point, "${args_json}"]
method: grid
parameters:
  config: {value: [densenet_spp/context, overlays/ds1_to_ds2_calibrated]}
  data.split.train:
    values:
      - mitdb:ds1
      - - mitdb:ds1
        - svdb
        # The rest of qtdb includes excerpts of DS2 and of svdb.
        - qtdb:sel14046,sel14157,sel14172,sel15814,sel16265,sel16272,sel16273,sel16420,sel16483,sel16539
        - qtdb:sele0104,sele0106,sele0107,sele0110,sele0111,sele0112,sele0114,sele0116,sele0121,sele0122
        - qtdb:sele0124,sele0126,sele0129,sele0133,sele0136,sele0166
  seed_everything: {values: [0, 1, 2]}
