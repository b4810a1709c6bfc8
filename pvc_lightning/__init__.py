"""Train, compare and run detectors of premature ventricular and atrial beats in ECG."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pvc_lightning.detection.arrays import detect

__version__ = "0.1.0"
__all__ = ["__version__", "detect"]


def __getattr__(name: str) -> Any:
    # On first use, so that commands that label nothing do not wait for ONNX Runtime.
    if name == "detect":
        from pvc_lightning.detection.arrays import detect

        return detect
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
