# Petryshak et al.'s Table 4: both U-Nets from mitdb to svdb, and back
program: pvc
command: ["${program}", sweep, sweeps/rpeak_cross_database, --point, "${args_json}"]
method: grid
parameters:
  config: {values: [rpeak_unet/mitdb, rpeak_unet/inception]}
  data.split:
    values:
      - {class_path: pvc_lightning.databases.CrossDatabase, init_args: {train: mitdb, test: svdb}}
      - {class_path: pvc_lightning.databases.CrossDatabase, init_args: {train: svdb, test: mitdb}}
