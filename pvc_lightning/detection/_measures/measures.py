"""All the measures of one recording."""

from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection._measures.coupling import (
    Coupling,
    measure_coupling,
    measure_interpolation,
    measure_prematurity,
)
from pvc_lightning.detection._measures.rate_dependence import RateDependence, measure_rate_dependence
from pvc_lightning.detection._measures.runs import (
    NonSustainedVT,
    has_excessive_atrial_ectopy,
    measure_nonsustained_vt,
)
from pvc_lightning.detection._measures.shapes import Shapes, measure_shapes
from pvc_lightning.detection._measures.turbulence import Turbulence, measure_turbulence
from pvc_lightning.detection._measures.variability import Variability, measure_variability
from pvc_lightning.detection._measures.waveforms import Waveforms
from pvc_lightning.detection.result import Detection


@dataclass(frozen=True)
class Measures:
    """The measures that PVC studies report. Each is None where there are too few beats, or no signal, for it.

    Attributes:
        coupling: The intervals from a normal beat to a PVC.
        prematurity_index: The mean of each coupling interval over the sinus interval before it.
        interpolated_percent: The share of single PVCs that have no compensatory pause.
        n_qrs_ms: The QRS width of the median normal beat.
        shapes: How many shapes the PVCs have, and the width and coupling of the commonest.
        rate_dependence: The correlation of the hourly PVC count with the heart rate.
        nonsustained_vt: Runs of three or more V beats at over 100 bpm, of up to 30 s.
        excessive_supraventricular_ectopy: Whether there are 30 PACs an hour, or a run of 20.
        variability: Heart rate variability.
        turbulence: Heart rate turbulence.
    """

    coupling: Coupling | None = None
    prematurity_index: float | None = None
    interpolated_percent: float | None = None
    n_qrs_ms: float | None = None
    shapes: Shapes | None = None
    rate_dependence: RateDependence | None = None
    nonsustained_vt: NonSustainedVT | None = None
    excessive_supraventricular_ectopy: bool | None = None
    variability: Variability | None = None
    turbulence: Turbulence | None = None


def measure(detection: Detection, waveforms: Waveforms | None) -> Measures:
    """Measure a recording. Without ``waveforms`` there are only the measures of timing."""
    return Measures(
        coupling=measure_coupling(detection, np.flatnonzero(detection.labels == "V")),
        prematurity_index=measure_prematurity(detection),
        interpolated_percent=measure_interpolation(detection),
        n_qrs_ms=waveforms.n_qrs_ms if waveforms else None,
        shapes=measure_shapes(detection, waveforms) if waveforms else None,
        rate_dependence=measure_rate_dependence(detection),
        nonsustained_vt=measure_nonsustained_vt(detection),
        excessive_supraventricular_ectopy=has_excessive_atrial_ectopy(detection),
        variability=measure_variability(detection),
        turbulence=measure_turbulence(detection),
    )
