"""The signs that tell whether the heart or the lead has stopped, in a stretch where a lead is quiet.

Every height here is peak to peak, as a share of that lead's QRS complexes before the stretch.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvc_lightning.ecg.dropouts import OVERLOAD_S, OVERLOAD_SIZE
from pvc_lightning.ecg.record import Lead

# A lead is quiet up to this height. P waves, which go on in a ventricular asystole, stay under it.
MOST_QUIET_HEIGHT = 0.3
# In an asystole, every lead is louder than that for less than this share of the time.
_MOST_LOUD_SHARE = 0.2
# The noise of a live baseline reaches this height. The flicker of a dead lead's last bit does not.
_LEAST_LIVE_HEIGHT = 0.006
# Breathing moves even the cleanest live baseline by this height.
_LEAST_WANDER = 0.01
# The raw signal is judged in blocks of this length, which hold whole cycles of the mains at 50 and at 60 Hz.
_RAW_BLOCK_S = 0.1
# Only its start is judged: for as long as an amplifier may take to recover from an overload.
_RECOVERY_S = OVERLOAD_S[1]
# An electrode that comes off moves the baseline by this height in every lead.
_STEP_IN_ALL_LEADS = OVERLOAD_SIZE
# A step in only one lead must be this high.
_STEP_IN_ONE_LEAD = 1.5
# The baseline is compared between these two spans of time, which count from the start of the stretch.
_BEFORE_STEP_S = (-4.0, -1.5)
_AFTER_STEP_S = (0.0, 0.4)


@dataclass(frozen=True, eq=False)
class Silence:
    """A stretch in which at least one lead is quiet.

    Attributes:
        leads: The leads that showed QRS complexes before it.
        qrs_heights: ``(leads,)`` the heights of those complexes, in the signal's own unit.
        start: Its first sample.
        stop: The sample after its last.
        heights: ``(leads, blocks)`` its part of the envelope, as shares of ``qrs_heights``.
    """

    leads: Sequence[Lead]
    qrs_heights: np.ndarray
    start: int
    stop: int
    heights: np.ndarray

    def is_in_all_leads(self) -> bool:
        """Whether every lead is quiet nearly all the time."""
        return bool((self.heights > MOST_QUIET_HEIGHT).mean(axis=1).max() < _MOST_LOUD_SHARE)

    def has_live_noise(self) -> bool:
        """Whether any lead has the small noise of a live baseline for most of the time."""
        is_live = (self.heights >= _LEAST_LIVE_HEIGHT) & (self.heights <= MOST_QUIET_HEIGHT)
        return bool(is_live.mean(axis=1).max() > 0.5)

    def wanders(self) -> bool:
        """Whether a baseline goes both up and down, as a live one does. That of a dead lead at most settles."""
        for blocks in self._raw_blocks:
            # The T wave may last into the first second.
            levels = np.median(blocks[round(1 / _RAW_BLOCK_S) :], axis=1)
            if len(levels):
                rise = (levels - np.minimum.accumulate(levels)).max()
                fall = (np.maximum.accumulate(levels) - levels).max()
                if min(rise, fall) >= _LEAST_WANDER:
                    return True
        return False

    def faulty_leads(self) -> list[bool]:
        """Whether each lead only seems quiet, because the filters hide the mains or an amplifier's recovery."""
        is_short = self.stop - self.start < round(_RECOVERY_S * self.leads[0].fs)
        return [
            len(blocks) > 0
            and bool(
                (is_short and np.ptp(np.median(blocks, axis=1)) > OVERLOAD_SIZE)
                or np.median(np.ptp(blocks, axis=1)) > MOST_QUIET_HEIGHT
            )
            for blocks in self._raw_blocks
        ]

    def starts_with_a_step(self) -> bool:
        """Whether the baseline jumps as the stretch starts, as it does when an electrode comes off."""
        steps = np.abs(self._levels(_AFTER_STEP_S) - self._levels(_BEFORE_STEP_S))
        steps = steps[np.isfinite(steps)]
        return bool(len(steps) and (steps.min() > _STEP_IN_ALL_LEADS or steps.max() > _STEP_IN_ONE_LEAD))

    @cached_property
    def _raw_blocks(self) -> list[np.ndarray]:
        """For each lead, the ``(blocks, samples)`` of its first seconds in which no sample is missing."""
        fs = self.leads[0].fs
        block = round(_RAW_BLOCK_S * fs)
        length = min(self.stop - self.start, round(_RECOVERY_S * fs)) // block * block
        blocks = (raw.reshape(-1, block) for raw in self._read(self.start, self.start + length))
        return [each[np.isfinite(each).all(axis=1)] for each in blocks]

    def _levels(self, span_s: tuple[float, float]) -> np.ndarray:
        """``(leads,)`` the median over that time from the start, or NaN where no sample is known."""
        fs, n_samples = self.leads[0].fs, self.leads[0].n_samples
        start, stop = (min(max(self.start + round(edge_s * fs), 0), n_samples) for edge_s in span_s)
        known = (raw[np.isfinite(raw)] for raw in self._read(start, stop))
        return np.array([np.median(each) if len(each) else np.nan for each in known])

    def _read(self, start: int, stop: int) -> list[np.ndarray]:
        """The raw samples of each lead, as shares of its QRS height."""
        return [
            lead.read(start, stop) * (lead.mv_per_unit or 1) / qrs_height if start < stop else np.empty(0)
            for lead, qrs_height in zip(self.leads, self.qrs_heights, strict=True)
        ]
