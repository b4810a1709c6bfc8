"""Where earlier releases had ``DatabaseRotation``."""

from pvc_lightning.data.datamodules.rotation import DatabaseRotation

__all__ = ["DatabaseRotation"]
