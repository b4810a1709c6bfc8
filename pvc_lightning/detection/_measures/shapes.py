"""How many shapes the PVCs have, and the figures of the commonest."""

from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection._measures.coupling import Coupling, measure_coupling
from pvc_lightning.detection._measures.waveforms import Waveforms
from pvc_lightning.detection.result import Detection

# Noise and fusion beats make small groups in any long recording, so the count would grow with its length.
LEAST_SHAPE_PERCENT = 5


@dataclass(frozen=True)
class Shapes:
    """The shapes of the PVCs that were examined.

    Attributes:
        examined: The number of those PVCs.
        count: The shapes that hold at least 5% of them. It is at least 1.
        commonest_percent: The share of the commonest shape.
        commonest_qrs_ms: The QRS width of its median beat.
        commonest_coupling: Its coupling intervals.
    """

    examined: int
    count: int
    commonest_percent: float
    commonest_qrs_ms: float | None
    commonest_coupling: Coupling | None


def measure_shapes(detection: Detection, waveforms: Waveforms) -> Shapes | None:
    """The figures of the examined beats that are still labelled V, or None if none of them has a shape."""
    pvcs = np.flatnonzero(detection.labels == "V")
    members = [pvcs[np.isin(detection.samples[pvcs], shape.samples)] for shape in waveforms.v_shapes]
    sizes = np.array([len(beats) for beats in members])
    if not sizes.any():
        return None
    examined = int(sizes.sum() + np.isin(detection.samples[pvcs], waveforms.v_ungrouped).sum())
    commonest = int(sizes.argmax())
    return Shapes(
        examined=examined,
        count=max(int((100 * sizes >= LEAST_SHAPE_PERCENT * examined).sum()), 1),
        commonest_percent=float(100 * sizes[commonest] / examined),
        commonest_qrs_ms=waveforms.v_shapes[commonest].qrs_ms,
        commonest_coupling=measure_coupling(detection, members[commonest]),
    )
