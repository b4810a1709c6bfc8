# The VGG-style classifier trained on mitdb DS1, and tested on DS2 and svdb
extends: [vgg/svdb_qtdb, overlays/ds1_to_ds2_svdb]
