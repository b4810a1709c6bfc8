"""Where earlier releases had ``DatabaseRotation``."""

from pvc_lightning.data.rotation import DatabaseRotation

__all__ = ["DatabaseRotation"]
