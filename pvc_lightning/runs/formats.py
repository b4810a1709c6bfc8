"""The versions of what a run stores. Raise one only together with a migration from the version before."""

CONFIG_VERSION = 1
CHECKPOINT_VERSION = 2
RESULTS_VERSION = 1
WEIGHTS_VERSION = 1
OUTPUTS_VERSION = 1
CALIBRATION_VERSION = 1
