# The runs behind docs/results.md. `python -m benchmarks.comparison.measure NAME` makes one.
#
#   fit        Options of `pvc fit`, which `pvc test` follows.
#   seeds      By default, 0 alone.
#   retest     In place of `fit`: another run, whose weights are scored again.
#   test       Options of `pvc test`.
#   export     Runs to be exported as one detector, which labels DS2 and svdb for `pvc score`. [] is the shipped one.
#   neurokit2  A classical R-peak detector, by its name there.
#   trees      Options of `pvc fit`, on whose features boosted trees are trained.

# With the patient's context, under each paper's protocol
context/densenet_spp:
  fit: --config densenet_spp/context
  seeds: [0, 1, 2]
  test: --config overlays/ds1_to_ds2_svdb --data.split.val_share 0.05
context/densenet_spp_exported:
  export: [context/densenet_spp]
context/multisize:
  fit: --config densenet_spp/multisize_context
context/unseen_rate:
  retest: context/multisize
  test: --data.test_fs 200
context/vgg:
  fit: --config vgg/context
context/feature_cnn:
  fit: --config feature_cnn/context
  seeds: [0, 1, 2]
context/cardio_inc_net_mitdb:
  fit: --config cardio_inc_net/context
context/cardio_inc_net_svdb:
  fit: --config cardio_inc_net/context --data.split.database svdb
context/cardio_inc_net:
  fit: --config cardio_inc_net/context --config overlays/ds1_to_ds2_svdb --data.split.val_share 0.05 --model.thresholds.v 0.5
context/inception_unet:
  fit: --config rpeak_unet/context --config overlays/ds1_to_ds2_svdb
context/gaussian:
  fit: --config gaussian/context --model.tolerance_s 0.667 --model.other_tolerances_s [0.15]
context/mil:
  fit: --config mil/context --model.tolerance_s 0.667 --model.other_tolerances_s [0.15]
context/dense_unet:
  fit: --config dense_unet/context --config overlays/ds1_to_ds2_svdb

# What each part of the context gives a narrow DenseNet-SPP
ablation/all:
  fit: >-
    --config densenet_spp/context --config overlays/narrow_densenet --config overlays/ds1_to_ds2_svdb --data.steps 200
    --data.batch_size 100 --model.optimizer.lr 0.004 --model.thresholds.v 0.2
ablation/no_template:
  fit: >-
    --config densenet_spp/context --config overlays/narrow_densenet --config overlays/ds1_to_ds2_svdb --data.steps 200
    --data.batch_size 100 --model.optimizer.lr 0.004 --model.thresholds.v 0.2
    --data.context.template false --model.network.n_leads 12
ablation/no_rhythm:
  fit: >-
    --config densenet_spp/context --config overlays/narrow_densenet --config overlays/ds1_to_ds2_svdb --data.steps 200
    --data.batch_size 100 --model.optimizer.lr 0.004 --model.thresholds.v 0.2
    --data.context.rhythm false --model.network.n_leads 11
ablation/no_augmentation:
  fit: >-
    --config densenet_spp/context --config overlays/narrow_densenet --config overlays/ds1_to_ds2_svdb --data.steps 200
    --data.batch_size 100 --model.optimizer.lr 0.004 --model.thresholds.v 0.2
    --data.augmentations []
ablation/no_context:
  fit: >-
    --config densenet_spp/context --config overlays/narrow_densenet --config overlays/ds1_to_ds2_svdb --data.steps 200
    --data.batch_size 100 --model.optimizer.lr 0.004 --model.thresholds.v 0.2
    --data.context null --model.network.n_leads 1
ablation/none:
  fit: >-
    --config densenet_spp/context --config overlays/narrow_densenet --config overlays/ds1_to_ds2_svdb --data.steps 200
    --data.batch_size 100 --model.optimizer.lr 0.004 --model.thresholds.v 0.2
    --data.context null --model.network.n_leads 1 --data.augmentations []

# One protocol: beat classifiers
classifiers/densenet_spp:
  fit: --config densenet_spp/mitdb --config overlays/ds1_to_ds2_svdb
  test: --config overlays/no_fusion
classifiers/plain_cnn:
  fit: --config densenet_spp/plain_cnn --config overlays/ds1_to_ds2_svdb --data.test_fs 360 --trainer.max_epochs 6
  test: --config overlays/no_fusion
classifiers/vgg:
  fit: --config vgg/mitdb --model.optimizer.lr 1e-4 --trainer.max_epochs 2
classifiers/feature_cnn:
  fit: --config feature_cnn/mitdb --config overlays/ds1_to_ds2_svdb
  seeds: [0, 1, 2]
  test: --config overlays/no_fusion
classifiers/cardio_inc_net:
  fit: --config cardio_inc_net/mitdb --config overlays/ds1_to_ds2_svdb --model.network.width 32 --trainer.max_epochs 10
  test: --config overlays/no_fusion
classifiers/bi_lstm:
  fit: --config cardio_inc_net/bi_lstm --config overlays/ds1_to_ds2_svdb --trainer.max_epochs 15
  test: --config overlays/no_fusion
classifiers/resnet:
  fit: --config cardio_inc_net/resnet --config overlays/ds1_to_ds2_svdb
  seeds: [0, 1, 2]
  test: --config overlays/no_fusion
classifiers/template_net:
  fit: --config template_net/mitdb
  seeds: [0, 1, 2]

# One protocol: localisers, and the detectors that are made of them
localisers/unet:
  fit: >-
    --config rpeak_unet/mitdb --config overlays/ds1_to_ds2_svdb --config overlays/narrow_unet
    --data.batch_size 4 --data.steps 400 --trainer.max_epochs 5
localisers/inception_unet:
  fit: >-
    --config rpeak_unet/inception --config overlays/ds1_to_ds2_svdb --config overlays/narrow_inception_unet
    --data.batch_size 4 --data.steps 400 --trainer.max_epochs 4
localisers/gaussian:
  fit: >-
    --config gaussian/mitdb_svdb --config overlays/ds1_to_ds2_svdb --config overlays/narrow_encoder
    --config overlays/one_lead --data.batch_size 32 --data.steps 200 --trainer.max_epochs 4
localisers/mil_max:
  fit: >-
    --config mil/max_pooling --config overlays/ds1_to_ds2_svdb --config overlays/narrow_encoder
    --config overlays/one_lead --data.batch_size 32 --data.steps 200 --trainer.max_epochs 4
localisers/mil_attention:
  fit: >-
    --config mil/attention --config overlays/ds1_to_ds2_svdb --config overlays/narrow_encoder
    --config overlays/one_lead --data.batch_size 32 --data.steps 200 --trainer.max_epochs 4
localisers/dense_unet:
  fit: >-
    --config dense_unet/mitdb_svdb --config overlays/ds1_to_ds2_svdb --config overlays/narrow_dense_unet
    --data.batch_size 8 --data.steps 500 --trainer.max_epochs 4
localisers/qrs_finder:
  fit: --config qrs_finder/mitdb
detectors/unet_cardio_inc_net:
  export: [localisers/unet, classifiers/cardio_inc_net]
detectors/inception_unet_cardio_inc_net:
  export: [localisers/inception_unet, classifiers/cardio_inc_net]
detectors/two_stage_context:
  export: [context/inception_unet, context/cardio_inc_net]
detectors/gaussian:
  export: [localisers/gaussian]
detectors/mil_max:
  export: [localisers/mil_max]
detectors/mil_attention:
  export: [localisers/mil_attention]
detectors/dense_unet:
  export: [localisers/dense_unet]
detectors/dense_unet_context:
  export: [context/dense_unet]
detectors/ours_on_ds1:
  export: [localisers/qrs_finder, classifiers/template_net]
detectors/shipped:
  export: []
  # Read from the checkpoints of its two runs, which shared their machine with other jobs.
  training: {parameters: 122915, seconds: 4144}

# Li 2018
li/headline:
  fit: --config densenet_spp/mitdb_beat_validation --trainer.max_epochs 15
li/patient_validation:
  retest: classifiers/densenet_spp
  test: --data.split.test mitdb:ds2
li/multisize:
  fit: --config densenet_spp/multisize_small --trainer.max_epochs 12
li/multisize_group_norm:
  fit: --config densenet_spp/multisize_small --trainer.max_epochs 12 --model.network.norm_groups 4
li/multisize_rehearsal:
  fit: >-
    --config densenet_spp/multisize_small --trainer.max_epochs 9 --model.network.norm_groups 4
    --data.epochs_per_turn 1 --data.rehearsal 0.5
li/unseen_rate:
  retest: li/multisize
  test: --data.test_fs 200
li/balanced:
  retest: li/headline
  test: --data.balanced_test true
li/without_fusion:
  retest: li/headline
  test: --config overlays/no_fusion
li/unscaled:
  fit: --config densenet_spp/mitdb_beat_validation --data.window.scaling none --trainer.max_epochs 5
li/shared_patients:
  fit: --config densenet_spp/mitdb_beat_validation --data benchmarks.comparison.shared_patients.SharedBeats --trainer.max_epochs 5

# Novotna et al. 2021
novotna/gaussian_longer:
  fit: >-
    --config gaussian/mitdb_svdb --config overlays/narrow_encoder --model.tolerance_s 0.667
    --model.other_tolerances_s [0.15] --best.monitor null --data.batch_size 32 --data.steps 400 --trainer.max_epochs 6
novotna/mil_max:
  fit: >-
    --config mil/max_pooling --config overlays/narrow_encoder --model.tolerance_s 0.667
    --model.other_tolerances_s [0.15] --best.monitor null --data.batch_size 32 --data.steps 400 --trainer.max_epochs 2

# Dispoto and Romanò 2022
dispoto/vgg:
  fit: --config vgg/svdb_qtdb --model.optimizer.lr 1e-4 --trainer.max_epochs 1 --trainer.limit_train_batches 700

# Sarshar and Mirzaei 2022
sarshar/headline:
  retest: classifiers/feature_cnn
  test: --data.split.test mitdb:ds2 --data.balanced_test true
  seeds: [0, 1, 2]
sarshar/shared_patients:
  fit: --config feature_cnn/mitdb --data benchmarks.comparison.shared_patients.SharedFeatures
sarshar/trees:
  trees: --config feature_cnn/mitdb
sarshar/trees_shared_patients:
  trees: --config feature_cnn/mitdb --data benchmarks.comparison.shared_patients.SharedFeatures

# Petryshak et al. 2021
petryshak/inception_unet_mitdb:
  fit: >-
    --config rpeak_unet/inception --config overlays/narrow_inception_unet
    --data.batch_size 4 --data.steps 400 --trainer.max_epochs 4
petryshak/inception_unet_svdb:
  fit: >-
    --config rpeak_unet/inception --config overlays/narrow_inception_unet
    --data.split.database svdb --data.batch_size 4 --data.steps 400 --trainer.max_epochs 2
petryshak/cardio_inc_net_mitdb:
  fit: --config cardio_inc_net/mitdb --model.network.width 32 --trainer.max_epochs 10
petryshak/cardio_inc_net_svdb:
  fit: --config cardio_inc_net/mitdb --model.network.width 32 --data.split.database svdb --trainer.max_epochs 4
petryshak/pan_tompkins:
  neurokit2: pantompkins1985
petryshak/pan_tompkins_swt:
  neurokit2: kalidas2017
petryshak/hamilton:
  neurokit2: hamilton2002
petryshak/christov:
  neurokit2: christov2004
petryshak/two_average:
  neurokit2: elgendi2010
