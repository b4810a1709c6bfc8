"""What only the signal can tell: the shapes of the PVCs, and the QRS widths. It reads a bounded number of beats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection._description import BeatDescription
from pvc_lightning.detection._like_beats import group_shapes
from pvc_lightning.detection._measures.qrs_width import measure_qrs_width_ms
from pvc_lightning.detection._measures.typical_beat import read_aligned_beats, spread_evenly
from pvc_lightning.detection.intervals import readable_percents
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.record import Lead
from pvc_lightning.io.look import Look, judge_look

MOST_SHAPES = 6
# Of more PVCs than these stretches hold, only the stretches are examined. PVCs in a row are quick to read.
_STRETCHES = 200
_PVCS_IN_A_STRETCH = 10
# A lead that is readable for under this share of the best lead's time would mostly add noise.
_LEAST_READABLE_SHARE = 0.7


@dataclass(frozen=True)
class Shape:
    """PVCs of one shape: the QRS width of their median beat, and the samples of those that were examined."""

    qrs_ms: float | None
    samples: tuple[int, ...]


@dataclass(frozen=True)
class Waveforms:
    """It names its PVCs, so that the figures of the shapes can follow a correction without the signal.

    Attributes:
        n_qrs_ms: The QRS width of the median normal beat.
        v_shapes: The commonest first.
        v_ungrouped: The samples of the PVCs that were examined and fit no shape.
    """

    n_qrs_ms: float | None
    v_shapes: tuple[Shape, ...]
    v_ungrouped: tuple[int, ...]


def examine_waveforms(leads: Sequence[Lead], detection: Detection) -> Waveforms:
    """Group the PVCs by shape in the first readable lead, and measure each shape and the normal beat in all.

    In all leads together, a small or noisy lead splits one shape into many, and the count depends on the recorder.
    """
    leads = _readable_leads(leads, detection)
    pvcs = _choose_pvcs(detection.samples[detection.labels == "V"])
    groups = group_pvcs(leads[0], pvcs)

    def width_ms(samples: np.ndarray) -> float | None:
        return measure_qrs_width_ms(read_aligned_beats(leads, samples))

    members = [pvcs[groups == group] for group in range(groups.max(initial=-1) + 1)]
    return Waveforms(
        n_qrs_ms=width_ms(detection.samples[detection.labels == "N"]),
        v_shapes=tuple(Shape(width_ms(samples), tuple(samples.tolist())) for samples in members),
        v_ungrouped=tuple(pvcs[groups < 0].tolist()),
    )


def group_pvcs(lead: Lead, samples: np.ndarray) -> np.ndarray:
    """``(beats,)`` the shape of the beat at each sample: 0 for the commonest, and -1 for none."""
    if not len(samples):
        return np.empty(0, int)
    return group_shapes(BeatDescription.from_leads([lead], samples), np.arange(len(samples)), MOST_SHAPES)


def _choose_pvcs(samples: np.ndarray) -> np.ndarray:
    if len(samples) <= _STRETCHES * _PVCS_IN_A_STRETCH:
        return samples
    stretches = np.lib.stride_tricks.sliding_window_view(samples, _PVCS_IN_A_STRETCH)
    return np.unique(spread_evenly(stretches, _STRETCHES))


def _readable_leads(leads: Sequence[Lead], detection: Detection) -> list[Lead]:
    if not detection.readable_shares and len(leads) > 1:
        # No detector has judged the leads.
        live = [lead for lead in leads if judge_look(lead.read, lead.n_samples, lead.fs) != Look.FLAT]
        return live or list(leads)
    percents = [percent or 0 for percent in readable_percents(detection, len(leads))]
    least = _LEAST_READABLE_SHARE * max(percents)
    return [lead for lead, percent in zip(leads, percents, strict=True) if percent >= least]
