# Gaussian regression of PVCs and PACs on two-lead windows of mitdb and svdb
extends: [gaussian/cpsc2018, overlays/windows_of_mitdb_svdb]
