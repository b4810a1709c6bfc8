# MIL with max pooling on mitdb and svdb, where a window's label is whether it holds such a beat
extends: [mil/cpsc2018, overlays/windows_of_mitdb_svdb]
