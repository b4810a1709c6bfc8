"""RhythmNet's input: TemplateNet's for each lead, with the beat at rest and more features of the rhythm.

No labels are used. Intervals are handled as logarithms, so that a difference of two is their ratio. The factors and
offsets within the formulas only bring each input to about unit size. Trained weights depend on every number here.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.ecg.inputs import beat_context
from pvc_lightning.ecg.inputs.beat_context import BEFORE, FS
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.usual_beat import UsualBeats

# "Unrest" is the mean change between intervals two or three beats apart. It is low in bigeminy or trigeminy, and
# high in atrial fibrillation. A beat's run has its onset and its end at the nearest clearly longer interval each way.
RUN_FEATURES = (
    "RR / resting RR",
    "local / resting RR",
    "RR unrest over two beats",
    "RR unrest over three beats",
    "step at the onset",
    "nearness of the onset",
    "step at the end",
    "nearness of the end",
)
LEAD_FEATURES = ("P wave steadiness", "doubt in this lead", "unreadable")
N_FEATURES = (
    beat_context.N_FEATURES + len(beat_context.RESTING_FEATURES) + len(RUN_FEATURES) + len(LEAD_FEATURES)
)
# An interval is clearly longer than another if it exceeds it by a fifth.
_CLEARLY_LONGER = np.log(1.2)
# The local rate, the variability and the steadiness of the P wave are means over this many beats.
_NEARBY_BEATS = 13
# A change in log RR counts for at most this much, so that one premature beat does not look like fibrillation.
_LARGEST_CHANGE = 0.2
# Every second sample of a window from 256 to 64 ms before the R peak.
_P_WAVE_SAMPLES = slice(BEFORE - 32, BEFORE - 7, 2)


def describe_leads(beats: CutBeats, usual: UsualBeats) -> tuple[np.ndarray, np.ndarray]:
    """RhythmNet's input for ``(sequences, beats)`` consecutive beats, whose windows are ``(…, leads, WINDOW)``.

    Returns:
        The ``(sequences, leads, beats, N_WAVES, WINDOW)`` waves: the beat, the template at rest, and the beat less
        its sequence's template. And the ``(sequences, leads, beats, N_FEATURES)`` features: ``RHYTHM_FEATURES``,
        the finder's doubt, ``RUN_FEATURES``, ``LIKENESS_FEATURES``, ``RESTING_FEATURES`` and ``LEAD_FEATURES``.
    """
    n_sequences, length, n_leads = beats.in_leads.shape

    def by_lead(array: np.ndarray) -> np.ndarray:
        """Turn ``(sequences, beats, leads, …)`` into ``(sequences * leads, beats, …)``."""
        return array.swapaxes(1, 2).reshape(n_sequences * n_leads, array.shape[1], *array.shape[3:])

    rhythm, log_rr_before = beat_context.describe_rhythm(beats)
    is_unreadable = np.isnan(beats.in_leads)
    waves, likeness = beat_context.compare_shapes(
        by_lead(beats.windows),
        by_lead(np.where(is_unreadable, -np.inf, log_rr_before[..., None])),
        BEFORE,
        FS,
        resting=(by_lead(usual.windows), by_lead(usual.log_rr_before)),
    )
    doubt, doubt_in_lead = 4 * (1 - beats.confidence[..., None]), 4 * (1 - np.nan_to_num(beats.in_leads))
    shared = [np.repeat(each, n_leads, axis=0) for each in (rhythm, doubt, describe_runs(beats, usual.rr_s))]
    of_lead = np.stack([_p_wave_steadiness(waves), by_lead(doubt_in_lead), by_lead(is_unreadable)], axis=-1)
    features = np.concatenate([*shared, likeness, of_lead], -1, dtype="f4")
    return waves.reshape(-1, n_leads, *waves.shape[1:]), features.reshape(-1, n_leads, length, N_FEATURES)


def describe_runs(beats: CutBeats, resting_rr_s: np.ndarray) -> np.ndarray:
    """``RUN_FEATURES``. A run of ectopic beats starts and ends with a step in RR, while a sinus rate glides.

    Args:
        beats: ``(sequences, beats)`` consecutive beats.
        resting_rr_s: ``(sequences,)`` the interval at rest. Where it is NaN, the sequence's median stands in.
    """
    both_sides, usable = beat_context.log_intervals(beats)
    (median,) = beat_context.quantiles(both_sides[..., 0], usable, [0.5])
    log_rr = np.where(np.isfinite(both_sides[..., 0]), both_sides[..., 0], median)
    resting = np.where(np.isfinite(resting_rr_s[:, None]), np.log(resting_rr_s[:, None]), median)
    local = uniform_filter1d(log_rr, _NEARBY_BEATS, axis=1)
    to_rest = [np.arcsinh(4 * (each - resting)) for each in (log_rr, local)]
    rr_variability = [_rr_variability(log_rr, lag) for lag in (2, 3)]
    # The onset of a run is its end, seen backwards in time.
    onset = [each[:, ::-1] for each in _end_of_run(log_rr[:, ::-1])]
    return np.stack([*to_rest, *rr_variability, *onset, *_end_of_run(log_rr)], axis=-1)


def _rr_variability(log_rr: np.ndarray, lag: int) -> np.ndarray:
    """The mean change nearby between intervals that are ``lag`` beats apart, on a log scale."""
    changes = np.minimum(np.abs(log_rr - beat_context.neighbours(log_rr, -lag)), _LARGEST_CHANGE)
    return np.log(uniform_filter1d(changes, _NEARBY_BEATS) + 0.01) + 3


def _end_of_run(log_rr: np.ndarray) -> list[np.ndarray]:
    """For each beat, the step in RR into the next clearly longer interval, and how near that is. Zeros if none."""
    index = np.arange(log_rr.shape[1])
    log_rr = np.ascontiguousarray(log_rr, np.float32)
    # The axes are the sequence, the beat, and the beat that may end its run.
    ends_run = log_rr[:, None] > (log_rr + np.float32(_CLEARLY_LONGER))[..., None]
    ends_run &= index > index[:, None]
    end = ends_run.argmax(axis=-1)
    steps = np.take_along_axis(np.diff(log_rr, prepend=log_rr[:, :1]), end, axis=1)
    has_end, beats_to_end = end > 0, np.maximum(end - index, 1)
    return [np.arcsinh(6 * steps), has_end * (2 - 0.35 * np.log(beats_to_end))]


def _p_wave_steadiness(waves: np.ndarray) -> np.ndarray:
    """The share of the slopes before the QRS that nearby beats have in common. It is low in atrial fibrillation."""
    slopes = np.diff(waves[:, :, beat_context._BEAT, _P_WAVE_SAMPLES])
    common = uniform_filter1d(slopes, _NEARBY_BEATS, axis=1)
    energy = uniform_filter1d(np.einsum("...i,...i", slopes, slopes), _NEARBY_BEATS)
    return 3 * np.einsum("...i,...i", common, common) / (np.abs(energy) + 1e-6) - 1.5
