"""Describes each beat of a sequence against the patient's usual beat and rhythm. It uses no labels."""

import numpy as np

from pvc_lightning.ecg._arcsinh import arcsinh
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats

# TemplateNet's window, in samples at 125 Hz: from before the P wave to the end of the T wave.
FS = 125.0
BEFORE = 40
WINDOW = 96
N_WAVES = 3
RHYTHM_FEATURES = (
    "RR / local",
    "next RR / local",
    "RR / last RR",
    "next RR / RR",
    "RR / long RR",
    "usual / short RR",
    "long / usual RR",
    "longest / usual RR",
    "RR",
    "RR unrest",
    "RR unknown",
)
LIKENESS_FEATURES = (
    "QRS mismatch",
    "P mismatch",
    "usual QRS mismatch",
    "usual P mismatch",
    "mismatch to last",
    "mismatch to next",
    "QRS size",
    "noise",
)
RESTING_FEATURES = ("QRS mismatch", "P mismatch", "QRS size", "the template's QRS mismatch")
LIKE_BEAT_FEATURES = ("share of like beats", "like beats' RR / local", "like beats' next RR / local")
N_FEATURES = len(RHYTHM_FEATURES) + len(LIKENESS_FEATURES) + 1
# From the R peak. The ends are whole samples at 125 Hz.
QRS_S = (-0.096, 0.112)
_P_WAVE_S = (-0.256, -0.064)
_BEFORE_QRS_S = (-0.32, -0.08)
_TEMPLATE_BEATS = 24
SURE = 0.5
_LIKE_DISTANCE = 0.04
HIDES_A_BEAT_S = 0.05
_TINY = 1e-6
# In spans of the template's QRS.
_LARGEST_HEIGHT = 50


def cut_windows(signal: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """``(beats, WINDOW)`` excerpts of ``(samples,)`` around the positions, with zeros beyond its ends."""
    padded = np.zeros(len(signal) + WINDOW + 1, np.float32)
    padded[BEFORE : BEFORE + len(signal)] = signal
    return np.lib.stride_tricks.sliding_window_view(padded, WINDOW)[np.rint(positions).astype(np.int64)]


def describe_beats(beats: CutBeats) -> tuple[np.ndarray, np.ndarray]:
    """TemplateNet's input for ``(sequences, beats)`` consecutive beats from ``cut_windows``.

    Returns:
        ``(sequences, beats, N_WAVES, WINDOW)`` from ``compare_shapes``, and ``(sequences, beats, N_FEATURES)``
        numbers on rhythm, likeness, noise and the finder's doubt.
    """
    rhythm, lateness = describe_rhythm(beats)
    waves, likeness = compare_shapes(beats.windows, lateness, BEFORE, FS)
    return waves, np.concatenate([rhythm, likeness, 4 * (1 - beats.confidence[..., None])], -1, dtype="f4")


def describe_rhythm(beats: CutBeats) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's ``RHYTHM_FEATURES`` on a log scale, and how late it came, which ``compare_shapes`` needs."""
    log_rr, usable = log_intervals(beats)
    return _stack(_rhythm(log_rr, usable)), np.where(usable, log_rr[..., 0], -np.inf)


def log_intervals(beats: CutBeats) -> tuple[np.ndarray, np.ndarray]:
    """``(sequences, beats, 2)`` logs of the RR before and after each beat, and whether the first can be relied on."""
    log_rr = np.log(np.clip(_intervals_s(beats), 0.15, 4.0))
    return log_rr, np.isfinite(log_rr[..., 0]) & (beats.confidence >= SURE)


def compare_shapes(
    windows: np.ndarray,
    lateness: np.ndarray,
    origin: int,
    fs: float,
    resting: tuple[np.ndarray, np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Set ``(sequences, beats, samples)`` of one lead beside their template, whatever their scale and polarity.

    Args:
        windows: They hold ``QRS_S`` at least.
        lateness: From ``describe_rhythm``.
        origin: The sample of a window at which its R peak is.
        fs: Their rate in Hz.
        resting: The windows and lateness of beats at rest. Their template then stands as the second wave, and
            ``RESTING_FEATURES``, which set each beat beside it, follow the others.

    Returns:
        ``(sequences, beats, N_WAVES, samples)``: the beat, the sequence's template and their difference; and
        each beat's ``LIKENESS_FEATURES``.
    """
    template = _template(windows, lateness)
    qrs = template[..., _part(QRS_S, origin, fs)]
    top, bottom = qrs.max(axis=-1, keepdims=True), qrs.min(axis=-1, keepdims=True)
    level = qrs.mean(axis=-1, keepdims=True)
    gain = np.where(top - level >= level - bottom, 1, -1).astype(np.float32) / np.maximum(top - bottom, 1e-30)
    scaled, template = windows * gain, np.clip(template * gain, -_LARGEST_HEIGHT, _LARGEST_HEIGHT)
    # Looking is several times quicker than clipping, and few sequences have so large an artefact.
    if max(scaled.max(initial=0), -scaled.min(initial=0)) > _LARGEST_HEIGHT:
        scaled = np.clip(scaled, -_LARGEST_HEIGHT, _LARGEST_HEIGHT)
    at_rest = None
    if resting is not None:
        is_known = np.isfinite(resting[1]).any(axis=1)[:, None, None]
        resting_template = np.clip(_template(*resting) * gain, -_LARGEST_HEIGHT, _LARGEST_HEIGHT)
        at_rest = np.where(is_known, resting_template, template)

    waves = np.empty((*windows.shape[:2], N_WAVES, windows.shape[2]), np.float32)
    waves[:, :, 0] = arcsinh(4 * scaled)
    waves[:, :, 1] = np.arcsinh(4 * (template if at_rest is None else at_rest))
    waves[:, :, 2] = arcsinh(10 * (scaled - template))
    return waves, _stack(_likeness(scaled, template, at_rest, origin, fs))


def describe_like_beats(waves: np.ndarray, rhythm: np.ndarray, origin: int, fs: float) -> np.ndarray:
    """``LIKE_BEAT_FEATURES``: how common each beat's QRS is in its sequence, and when beats of that shape come.

    That tells a recurring ectopic focus from one-off noise, and from a shape that comes on time. TemplateNet
    learns the same by attention.

    Args:
        waves: From ``compare_shapes``.
        rhythm: From ``describe_rhythm``.
        origin: The sample of a window at which its R peak is.
        fs: Its rate in Hz.
    """
    qrs = waves[:, :, 0, _part(QRS_S, origin, fs)]
    qrs = qrs - qrs.mean(axis=-1, keepdims=True)
    products = qrs @ qrs.transpose(0, 2, 1)
    energy = np.einsum("sbb->sb", products)
    distance = 1 - (2 * products + _TINY) / (energy[:, :, None] + energy[:, None] + _TINY)
    likeness = np.exp(-distance / _LIKE_DISTANCE)
    count = likeness.sum(axis=-1, keepdims=True)
    return np.concatenate([np.log(count / qrs.shape[1]) / 2 + 1, likeness @ rhythm[..., :2] / count], axis=-1)


def like_the_template(waves: np.ndarray) -> np.ndarray:
    """What ``(leads * N_WAVES, samples)`` waves would be if the beat were the template itself."""
    usual = np.repeat(waves[1::N_WAVES], N_WAVES, axis=0)
    usual[2::N_WAVES] = 0
    return usual


def _part(span_s: tuple[float, float], origin: int, fs: float) -> slice:
    """As much of that time around the R peak as a window holds."""
    return slice(*(max(origin + round(edge_s * fs), 0) for edge_s in span_s))


def _stack(features: list[np.ndarray]) -> np.ndarray:
    stacked = np.empty((*features[0].shape, len(features)), np.float32)
    for column, feature in enumerate(features):
        stacked[..., column] = feature
    return stacked


def _intervals_s(beats: CutBeats) -> np.ndarray:
    """``(sequences, beats, 2)`` seconds since the last sure beat and until the next; NaN across a gap or an end.

    Doubtful beats end no interval, so that a false one does not make its neighbour look early.
    """
    sequences, length = beats.times_s.shape
    sure, index = beats.confidence >= SURE, np.arange(length)
    others = np.empty((sequences, length, 2), np.int64)
    others[:, 0, 0], others[:, -1, 1] = -1, length
    others[:, 1:, 0] = np.maximum.accumulate(np.where(sure, index, -1), axis=1)[:, :-1]
    others[:, :-1, 1] = np.minimum.accumulate(np.where(sure, index, length)[:, ::-1], axis=1)[:, -2::-1]
    flat = others + length * np.arange(sequences)[:, None, None]
    intervals, lost = (
        np.abs(x.take(flat, mode="clip") - x[..., None]) for x in (beats.times_s, beats.lost_s)
    )
    known = (others >= 0) & (others < length) & (lost < HIDES_A_BEAT_S)
    return np.where(known, intervals, np.nan).astype(np.float32)


def _template(windows: np.ndarray, lateness: np.ndarray) -> np.ndarray:
    """``(sequences, 1, samples)``: the median of beats from the later half, since ectopic ones come early."""
    order = np.argsort(-lateness, axis=1, kind="stable")
    usable = np.isfinite(lateness).sum(axis=1, keepdims=True)
    ranks = np.arange(_TEMPLATE_BEATS) * np.where(usable, usable, lateness.shape[1]) // (2 * _TEMPLATE_BEATS)
    rows = np.arange(len(windows))[:, None]
    ranked = np.sort(np.ascontiguousarray(windows[rows, order[rows, ranks]].transpose(0, 2, 1)))
    return (ranked[:, None, :, _TEMPLATE_BEATS // 2 - 1] + ranked[:, None, :, _TEMPLATE_BEATS // 2]) / 2


def quantiles(values: np.ndarray, usable: np.ndarray, shares: list[float]) -> np.ndarray:
    """``(shares, sequences, 1)`` order statistics of each row's usable values; 0 for a row that has none."""
    ranked = np.sort(np.where(usable, values, np.inf))
    count = usable.sum(axis=1, keepdims=True)
    picked = ranked[np.arange(len(values))[:, None], (count * np.array(shares)).astype(np.int64)]
    return np.where(count, picked, 0).T[..., None]


def neighbours(values: np.ndarray, offsets: np.ndarray | int) -> np.ndarray:
    """The values of the beats at those offsets from each beat, reflected at the ends of the sequence."""
    last = values.shape[1] - 1
    index = np.abs(np.add.outer(np.arange(last + 1), offsets))
    return values.take(last - np.abs(last - index), axis=1, mode="clip")


def _rhythm(log_rr: np.ndarray, usable: np.ndarray) -> list[np.ndarray]:
    short, usual, long, longest = quantiles(log_rr[..., 0], usable, [0.15, 0.5, 0.8, 0.93])
    known = np.isfinite(log_rr)
    before, after = np.where(known, log_rr, usual[..., None]).transpose(2, 0, 1)
    local = np.sort(neighbours((before + after) / 2, np.arange(-6, 7)))[..., 6]
    change = before - neighbours(before, -1)
    unrest = np.sort(neighbours(np.abs(change), np.arange(-8, 8)))[..., 6]
    ratios = [before - local, after - local, change, after - before, before - long]
    spread = [usual - short, long - usual, longest - usual]
    return [
        *arcsinh(8 * np.array(ratios)),
        *arcsinh(4 * np.array(spread)),
        2 * before + 0.5,
        np.log(unrest + 0.01) + 3,
        ~known.all(axis=-1),
    ]


def _likeness(
    beats: np.ndarray, template: np.ndarray, at_rest: np.ndarray | None, origin: int, fs: float
) -> list[np.ndarray]:
    (qrs, size), (usual_qrs, usual_size), (p_wave, _), (usual_p_wave, _) = (
        _direction(waves[..., _part(span_s, origin, fs)])
        for span_s in (QRS_S, _P_WAVE_S)
        for waves in (beats, template)
    )
    to_template = _mismatch(qrs, usual_qrs)
    p_to_template = _mismatch(p_wave, usual_p_wave)
    everywhere = np.ones(size.shape, bool)
    slope = np.diff(beats[..., _part(_BEFORE_QRS_S, origin, fs)])
    features = [
        to_template,
        p_to_template,
        quantiles(to_template, everywhere, [0.4])[0],
        quantiles(p_to_template, everywhere, [0.4])[0],
        _mismatch(qrs, neighbours(qrs, -1)),
        _mismatch(qrs, neighbours(qrs, 1)),
        np.arcsinh(3 * np.log(size / usual_size)),
        0.5 * np.log(fs / FS * np.einsum("...i,...i", slope, slope) + 1e-3) + 2,
    ]
    if at_rest is not None:
        (resting_qrs, resting_size), (resting_p_wave, _) = (
            _direction(at_rest[..., _part(span_s, origin, fs)]) for span_s in (QRS_S, _P_WAVE_S)
        )
        features += [
            _mismatch(qrs, resting_qrs),
            _mismatch(p_wave, resting_p_wave),
            np.arcsinh(3 * np.log(size / resting_size)),
            _mismatch(usual_qrs, resting_qrs),
        ]
    return features


def _direction(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each wave less its mean as a unit vector, and that vector's former length."""
    centred = waves - np.einsum("...i->...", waves)[..., None] / waves.shape[-1]
    size = np.sqrt(np.einsum("...i,...i", centred, centred)) + _TINY
    return centred / size[..., None], size


def _mismatch(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One less the correlation, on a log scale that spreads out the close matches."""
    return 0.7 * np.log(1.02 - np.einsum("...i,...i", first, second)) + 1.5
