"""RhythmNet's input: TemplateNet's for each lead, with the beat at rest and more on rhythm. It uses no labels."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.ecg.inputs import beat_context
from pvc_lightning.ecg.inputs.beat_context import BEFORE, FS
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.usual_beat import UsualBeats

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
_SLOWER = np.log(1.2)
_NEARBY_BEATS = 13


def describe_leads(beats: CutBeats, usual: UsualBeats) -> tuple[np.ndarray, np.ndarray]:
    """Describe ``(sequences, beats)`` consecutive beats, whose windows are ``(…, leads, WINDOW)``.

    Returns:
        ``(sequences, leads, beats, N_WAVES, WINDOW)`` waves: the beat, the beat at rest, and the beat less the
        sequence's template. And ``(sequences, leads, beats, N_FEATURES)``, of which the last says "unreadable".
    """
    sequences, length, leads = beats.in_leads.shape

    def by_lead(array: np.ndarray) -> np.ndarray:
        return array.swapaxes(1, 2).reshape(sequences * leads, array.shape[1], *array.shape[3:])

    rhythm, lateness = beat_context.describe_rhythm(beats)
    unreadable = np.isnan(beats.in_leads)
    waves, likeness = beat_context.compare_shapes(
        by_lead(beats.windows),
        by_lead(np.where(unreadable, -np.inf, lateness[..., None])),
        BEFORE,
        FS,
        resting=(by_lead(usual.windows), by_lead(usual.lateness)),
    )
    shared = [rhythm, 4 * (1 - beats.confidence[..., None]), describe_runs(beats, usual.rr_s)]
    own = [_p_wave_steadiness(waves), by_lead(4 * (1 - np.nan_to_num(beats.in_leads))), by_lead(unreadable)]
    features = np.concatenate(
        [*(np.repeat(each, leads, axis=0) for each in shared), likeness, np.stack(own, axis=-1)],
        -1,
        dtype="f4",
    )
    return waves.reshape(sequences, leads, *waves.shape[1:]), features.reshape(sequences, leads, length, -1)


def describe_runs(beats: CutBeats, resting_rr_s: np.ndarray) -> np.ndarray:
    """``RUN_FEATURES``. A run of ectopic beats starts and ends with a step in RR, and a sinus rhythm glides.

    Where ``(sequences,)`` ``resting_rr_s`` is NaN, the sequence's median stands in.
    """
    log_rr, usable = beat_context.log_intervals(beats)
    (median,) = beat_context.quantiles(log_rr[..., 0], usable, [0.5])
    before = np.where(np.isfinite(log_rr[..., 0]), log_rr[..., 0], median)
    resting = np.where(np.isfinite(resting_rr_s[:, None]), np.log(resting_rr_s[:, None]), median)
    ratios = [before - resting, uniform_filter1d(before, _NEARBY_BEATS, axis=1) - resting]
    unrest = [
        uniform_filter1d(
            np.minimum(np.abs(before - beat_context.neighbours(before, -lag)), 0.2), _NEARBY_BEATS
        )
        for lag in (2, 3)
    ]
    features = [*(np.arcsinh(4 * ratio) for ratio in ratios), *(np.log(each + 0.01) + 3 for each in unrest)]
    features += [each[:, ::-1] for each in _next_slowing(before[:, ::-1])] + _next_slowing(before)
    return np.stack(features, axis=-1)


def _next_slowing(log_rr: np.ndarray) -> list[np.ndarray]:
    """The step into the next interval that is a fifth longer than a beat's own, and how near it is; else zeros."""
    index = np.arange(log_rr.shape[1])
    log_rr = np.ascontiguousarray(log_rr, np.float32)
    is_slower = log_rr[:, None] > (log_rr + np.float32(_SLOWER))[..., None]
    is_slower &= index > index[:, None]
    slower = is_slower.argmax(axis=-1)
    steps = np.take_along_axis(np.diff(log_rr, prepend=log_rr[:, :1]), slower, axis=1)
    return [np.arcsinh(6 * steps), (slower > 0) * (2 - 0.35 * np.log(np.maximum(slower - index, 1)))]


def _p_wave_steadiness(waves: np.ndarray) -> np.ndarray:
    """The share of the slopes before the QRS that nearby beats have in common. Fibrillation leaves little."""
    slopes = np.diff(waves[:, :, 0, BEFORE - 32 : BEFORE - 7 : 2])
    common = uniform_filter1d(slopes, _NEARBY_BEATS, axis=1)
    energy = uniform_filter1d(np.einsum("...i,...i", slopes, slopes), _NEARBY_BEATS)
    return 3 * np.einsum("...i,...i", common, common) / (np.abs(energy) + 1e-6) - 1.5
