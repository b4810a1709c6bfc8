"""Fuses what a finder sees in each of several leads into one list of beats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection.stages.finder import Found
from pvc_lightning.ecg.peaks import PeakPicker, Peaks
from pvc_lightning.ecg.spans import within_spans

# A lead's quality is the mean confidence of its peaks within this time on each side.
_QUALITY_REACH_S = 4.0
# The mean is raised to this power, so that a clean lead outvotes several noisy ones.
_QUALITY_POWER = 4


@dataclass(frozen=True, eq=False)
class FusedBeats:
    """Beats in time order.

    Attributes:
        positions: ``(beats,)`` in samples.
        confidence: ``(beats,)`` the leads' mean, each weighted by its quality nearby.
        lead_positions: ``(beats, leads)`` each lead's own peak, or else the common position.
        in_leads: ``(beats, leads)`` each lead's own confidence: 0 where it has no peak, NaN where it is unreadable.
    """

    positions: np.ndarray
    confidence: np.ndarray
    lead_positions: np.ndarray
    in_leads: np.ndarray


def fuse_leads(
    found: Sequence[Found], lost: Sequence[np.ndarray], picker: PeakPicker, fs: float
) -> FusedBeats:
    """Join the peaks of each lead that lie outside its ``lost`` spans, and keep those that reach the threshold.

    A lead's quality is its mean confidence nearby. Noise gives many low peaks, so a noisy lead has little say.
    """
    peaks = []
    for own, spans in zip(found, lost, strict=True):
        is_readable = ~within_spans(spans, np.rint(own.positions))
        peaks.append((own.positions[is_readable], own.confidence[is_readable]))
    if len(peaks) == 1:
        ((positions, heights),) = peaks
        return FusedBeats(positions, heights, positions[:, None], heights[:, None])

    # Each beat is anchored at its strongest peak in any lead.
    places = np.concatenate([positions for positions, _ in peaks])
    strengths = np.concatenate([heights * _quality(own, heights, own, fs) for own, heights in peaks])
    all_peaks = Peaks(places, places, strengths, strengths)[np.argsort(places, kind="stable")]
    anchors = PeakPicker(0, picker.distance_s).select(all_peaks, fs).positions

    # Each lead then gives each anchor its own peak nearby. Of two, the higher is written last.
    lead_positions = np.repeat(anchors[:, None], len(peaks), axis=1)
    in_leads, quality = np.zeros((2, *lead_positions.shape), np.float32)
    for lead, (positions, heights) in enumerate(peaks if len(anchors) else ()):
        nearest = np.searchsorted((anchors[1:] + anchors[:-1]) / 2, positions)
        near = np.flatnonzero(np.abs(anchors[nearest] - positions) < picker.distance_s * fs)
        near = near[np.argsort(heights[near], kind="stable")]
        lead_positions[nearest[near], lead], in_leads[nearest[near], lead] = positions[near], heights[near]
        is_lost = within_spans(lost[lead], np.rint(lead_positions[:, lead]))
        quality[:, lead] = _quality(positions, heights, anchors, fs) * ~is_lost

    votes = quality * in_leads
    # The position is a mean, since the strongest peak would jump between leads and make a steady rhythm look unsteady.
    positions = anchors + (votes * (lead_positions - anchors[:, None])).sum(axis=1) / votes.sum(axis=1)
    confidence = votes.sum(axis=1) / quality.sum(axis=1)
    kept = confidence >= np.float32(picker.threshold)
    lead_positions = np.where(in_leads > 0, lead_positions, positions[:, None])
    in_leads[quality == 0] = np.nan
    return FusedBeats(positions[kept], confidence[kept], lead_positions[kept], in_leads[kept])


def _quality(positions: np.ndarray, heights: np.ndarray, places: np.ndarray, fs: float) -> np.ndarray:
    """The quality at those ``places`` of the lead with those peaks."""
    first, last = (np.searchsorted(positions, places + side * _QUALITY_REACH_S * fs) for side in (-1, 1))
    total = np.r_[0, np.cumsum(heights, dtype=float)]
    # One imagined peak of height 0.5 gives a lead without peaks a low quality, but not none.
    return ((total[last] - total[first] + 0.5) / (last - first + 1)) ** _QUALITY_POWER
