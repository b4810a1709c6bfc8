"""The versions of what a run stores. Raise one only together with a migration from the version before."""

CONFIG_VERSION = 1
CHECKPOINT_VERSION = 1
RESULTS_VERSION = 1
