"""TemplateNet's input: each beat of a sequence, compared with the patient's usual beat and rhythm.

No labels are used. The usual beat is a *template*: the median of the sequence's beats that end a long RR interval.
Ectopic beats come early, so few of them are among those.

Intervals are handled as logarithms, so that a difference of two is their ratio. The factors and offsets within the
formulas only bring each input to about unit size. Trained weights depend on every number here.
"""

import numpy as np

from pvc_lightning.compat.keywords import formerly
from pvc_lightning.ecg._arcsinh import arcsinh
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats

# The rate of TemplateNet's windows, in Hz.
FS = 125.0
# The samples of a window that lie before the R peak: 320 ms, which hold the P wave.
BEFORE = 40
# All samples of a window: 768 ms, which reach to the end of the T wave.
WINDOW = 96
# A beat is shown as three waves: itself, the template, and the difference between them.
N_WAVES = 3
_BEAT, _TEMPLATE, _DIFFERENCE = range(N_WAVES)

# "RR" is the interval that ends at the beat, and "local" is the median interval around it. The short, usual, long and
# longest intervals are the sequence's _RR_QUANTILES. "Unrest" is the typical change from one interval to the next.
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
# A mismatch is one less a correlation: with the template, or with the QRS of the last or the next beat.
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
# These compare the beat, and the sequence's template, with the template of the beats at rest.
RESTING_FEATURES = ("QRS mismatch", "P mismatch", "QRS size", "the template's QRS mismatch")
LIKE_BEAT_FEATURES = ("share of like beats", "like beats' RR / local", "like beats' next RR / local")
# The one further feature is the finder's doubt that there is a beat.
N_FEATURES = len(RHYTHM_FEATURES) + len(LIKENESS_FEATURES) + 1

# The parts of a window, in seconds from the R peak. Their ends are whole samples at 125 Hz.
QRS_S = (-0.096, 0.112)
_P_WAVE_S = (-0.256, -0.064)
_BEFORE_QRS_S = (-0.32, -0.08)
# The finder is sure of a beat from this confidence on.
SURE = 0.5
# So much unreadable time can hide a QRS, so an interval across it is unknown.
HIDES_A_BEAT_S = 0.05
# Intervals are clipped to this range, from 400 to 15 bpm, so that one pause cannot dwarf the other inputs.
_RR_RANGE_S = (0.15, 4.0)
_RR_QUANTILES = [0.15, 0.5, 0.8, 0.93]
# The template is the median of this many beats.
_TEMPLATE_BEATS = 24
# The usual mismatch is this quantile of a sequence's. It is under one half, so that bigeminy does not raise it.
_USUAL_MISMATCH_QUANTILE = 0.4
# The likeness of two QRS complexes falls by a factor of e over this relative squared distance.
_LIKE_DISTANCE = 0.04
# Artefacts are clipped to this height, in heights of the template's QRS.
_LARGEST_HEIGHT = 50
# Keeps a flat window from a division by zero.
_TINY = 1e-6


def cut_windows(signal: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """``(beats, WINDOW)`` excerpts of ``(samples,)`` around the positions, with zeros beyond its ends."""
    padded = np.zeros(len(signal) + WINDOW + 1, np.float32)
    padded[BEFORE : BEFORE + len(signal)] = signal
    return np.lib.stride_tricks.sliding_window_view(padded, WINDOW)[np.rint(positions).astype(np.int64)]


def describe_beats(beats: CutBeats) -> tuple[np.ndarray, np.ndarray]:
    """TemplateNet's input for ``(sequences, beats)`` consecutive beats, whose windows are from ``cut_windows``.

    Returns:
        The ``(sequences, beats, N_WAVES, WINDOW)`` waves, and the ``(sequences, beats, N_FEATURES)`` features:
        ``RHYTHM_FEATURES``, ``LIKENESS_FEATURES`` and the finder's doubt.
    """
    rhythm, log_rr_before = describe_rhythm(beats)
    waves, likeness = compare_shapes(beats.windows, log_rr_before, BEFORE, FS)
    doubt = 4 * (1 - beats.confidence[..., None])
    return waves, np.concatenate([rhythm, likeness, doubt], -1, dtype="f4")


def describe_rhythm(beats: CutBeats) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's ``RHYTHM_FEATURES``, and the log of the RR before it, or -inf where that is unreliable."""
    log_rr, usable = log_intervals(beats)
    return _stack(_rhythm_features(log_rr, usable)), np.where(usable, log_rr[..., 0], -np.inf)


def log_intervals(beats: CutBeats) -> tuple[np.ndarray, np.ndarray]:
    """``(sequences, beats, 2)`` logs of the RR before and after each beat, and whether the first can be relied on."""
    log_rr = np.log(np.clip(_intervals_s(beats), *_RR_RANGE_S))
    return log_rr, np.isfinite(log_rr[..., 0]) & (beats.confidence >= SURE)


@formerly("lateness", now="log_rr_before")
def compare_shapes(
    windows: np.ndarray,
    log_rr_before: np.ndarray,
    origin: int,
    fs: float,
    resting: tuple[np.ndarray, np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Compare the beats of one lead with their sequence's template. The lead's scale and polarity do not matter.

    Args:
        windows: ``(sequences, beats, samples)``, which hold ``QRS_S`` at least.
        log_rr_before: ``(sequences, beats)`` the log of the RR before each beat, from ``describe_rhythm``. A beat with
            -inf stays out of the template.
        origin: The sample of a window at which its R peak is.
        fs: Their rate in Hz.
        resting: The same two arrays for beats at rest. Their template then becomes the second wave, and
            ``RESTING_FEATURES`` follow the other features.

    Returns:
        The ``(sequences, beats, N_WAVES, samples)`` waves, and each beat's ``LIKENESS_FEATURES``.
    """
    template = _template(windows, log_rr_before)
    gain = _upright_gain(template[..., _part(QRS_S, origin, fs)])
    scaled, template = windows * gain, np.clip(template * gain, -_LARGEST_HEIGHT, _LARGEST_HEIGHT)
    # Looking is several times quicker than clipping, and few sequences have so large an artefact.
    if max(scaled.max(initial=0), -scaled.min(initial=0)) > _LARGEST_HEIGHT:
        scaled = np.clip(scaled, -_LARGEST_HEIGHT, _LARGEST_HEIGHT)
    at_rest = None
    if resting is not None:
        resting_windows, resting_log_rr = resting
        has_rest = np.isfinite(resting_log_rr).any(axis=1)[:, None, None]
        at_rest = np.clip(
            _template(resting_windows, resting_log_rr) * gain, -_LARGEST_HEIGHT, _LARGEST_HEIGHT
        )
        at_rest = np.where(has_rest, at_rest, template)

    # arcsinh compresses the QRS, so that the far smaller P wave still counts.
    waves = np.empty((*windows.shape[:2], N_WAVES, windows.shape[2]), np.float32)
    waves[:, :, _BEAT] = arcsinh(4 * scaled)
    waves[:, :, _TEMPLATE] = np.arcsinh(4 * (template if at_rest is None else at_rest))
    waves[:, :, _DIFFERENCE] = arcsinh(10 * (scaled - template))
    return waves, _stack(_likeness_features(scaled, template, at_rest, origin, fs))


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
    qrs = waves[:, :, _BEAT, _part(QRS_S, origin, fs)]
    qrs = qrs - qrs.mean(axis=-1, keepdims=True)
    products = qrs @ qrs.transpose(0, 2, 1)
    energy = np.einsum("sbb->sb", products)
    # For each pair of beats a and b, this is |a - b|² / (|a|² + |b|²).
    distance = 1 - (2 * products + _TINY) / (energy[:, :, None] + energy[:, None] + _TINY)
    likeness = np.exp(-distance / _LIKE_DISTANCE)
    n_alike = likeness.sum(axis=-1, keepdims=True)
    timing = rhythm[..., : RHYTHM_FEATURES.index("next RR / local") + 1]
    return np.concatenate([np.log(n_alike / qrs.shape[1]) / 2 + 1, likeness @ timing / n_alike], axis=-1)


def like_the_template(waves: np.ndarray) -> np.ndarray:
    """What ``(leads * N_WAVES, samples)`` waves would be if the beat were the template itself."""
    usual = np.repeat(waves[_TEMPLATE::N_WAVES], N_WAVES, axis=0)
    usual[_DIFFERENCE::N_WAVES] = 0
    return usual


def quantiles(values: np.ndarray, usable: np.ndarray, shares: list[float]) -> np.ndarray:
    """``(shares, sequences, 1)`` quantiles of the usable ``(sequences, beats)`` values; 0 where none is usable."""
    ranked = np.sort(np.where(usable, values, np.inf))
    count = usable.sum(axis=1, keepdims=True)
    picked = ranked[np.arange(len(values))[:, None], (count * np.array(shares)).astype(np.int64)]
    return np.where(count, picked, 0).T[..., None]


def neighbours(values: np.ndarray, offsets: np.ndarray | int) -> np.ndarray:
    """The values of the beats at those offsets from each beat, reflected at the ends of the sequence."""
    last = values.shape[1] - 1
    index = np.abs(np.add.outer(np.arange(last + 1), offsets))
    return values.take(last - np.abs(last - index), axis=1, mode="clip")


def _intervals_s(beats: CutBeats) -> np.ndarray:
    """``(sequences, beats, 2)`` seconds since the last sure beat and until the next; NaN across a gap or an end.

    Doubtful beats end no interval, so that a false one does not make its neighbour look early.
    """
    n_sequences, length = beats.times_s.shape
    is_sure, index = beats.confidence >= SURE, np.arange(length)
    # The index of the last and of the next sure beat. It lies outside the sequence where there is none.
    others = np.empty((n_sequences, length, 2), np.int64)
    last, following = others[..., 0], others[..., 1]
    last[:, 0], following[:, -1] = -1, length
    last[:, 1:] = np.maximum.accumulate(np.where(is_sure, index, -1), axis=1)[:, :-1]
    following[:, :-1] = np.minimum.accumulate(np.where(is_sure, index, length)[:, ::-1], axis=1)[:, -2::-1]
    flat_others = others + length * np.arange(n_sequences)[:, None, None]
    intervals_s = np.abs(beats.times_s.take(flat_others, mode="clip") - beats.times_s[..., None])
    lost_s = np.abs(beats.lost_s.take(flat_others, mode="clip") - beats.lost_s[..., None])
    is_known = (others >= 0) & (others < length) & (lost_s < HIDES_A_BEAT_S)
    return np.where(is_known, intervals_s, np.nan).astype(np.float32)


def _rhythm_features(log_rr: np.ndarray, usable: np.ndarray) -> list[np.ndarray]:
    """``RHYTHM_FEATURES`` in their order, each ``(sequences, beats)``."""
    short, usual, long, longest = quantiles(log_rr[..., 0], usable, _RR_QUANTILES)
    is_known = np.isfinite(log_rr)
    before, after = np.where(is_known, log_rr, usual[..., None]).transpose(2, 0, 1)
    # The median of 13 beats. A premature interval and its pause cancel out in the mean of the two.
    local = np.sort(neighbours((before + after) / 2, np.arange(-6, 7)))[..., 6]
    change = before - neighbours(before, -1)
    # The seventh smallest of 16 changes, which a few premature beats do not raise.
    rr_variability = np.sort(neighbours(np.abs(change), np.arange(-8, 8)))[..., 6]
    ratios = [before - local, after - local, change, after - before, before - long]
    spread = [usual - short, long - usual, longest - usual]
    return [
        *arcsinh(8 * np.array(ratios)),
        *arcsinh(4 * np.array(spread)),
        2 * before + 0.5,
        np.log(rr_variability + 0.01) + 3,
        ~is_known.all(axis=-1),
    ]


def _template(windows: np.ndarray, log_rr_before: np.ndarray) -> np.ndarray:
    """``(sequences, 1, samples)``: the median of beats that are spread over the half with the longer intervals."""
    latest_first = np.argsort(-log_rr_before, axis=1, kind="stable")
    n_usable = np.isfinite(log_rr_before).sum(axis=1, keepdims=True)
    n_usable = np.where(n_usable, n_usable, log_rr_before.shape[1])
    ranks = np.arange(_TEMPLATE_BEATS) * n_usable // (2 * _TEMPLATE_BEATS)
    rows = np.arange(len(windows))[:, None]
    # Sorting along a contiguous last axis is much quicker than np.median.
    ranked = np.sort(np.ascontiguousarray(windows[rows, latest_first[rows, ranks]].transpose(0, 2, 1)))
    return (ranked[:, None, :, _TEMPLATE_BEATS // 2 - 1] + ranked[:, None, :, _TEMPLATE_BEATS // 2]) / 2


def _upright_gain(qrs: np.ndarray) -> np.ndarray:
    """The factor that makes each QRS one unit high, with its main deflection upwards."""
    top, bottom = qrs.max(axis=-1, keepdims=True), qrs.min(axis=-1, keepdims=True)
    level = qrs.mean(axis=-1, keepdims=True)
    return np.where(top - level >= level - bottom, 1, -1).astype(np.float32) / np.maximum(top - bottom, 1e-30)


def _likeness_features(
    beats: np.ndarray, template: np.ndarray, at_rest: np.ndarray | None, origin: int, fs: float
) -> list[np.ndarray]:
    """``LIKENESS_FEATURES`` in their order, and then ``RESTING_FEATURES`` if there is a template at rest."""
    qrs, size, p_wave = _qrs_and_p_wave(beats, origin, fs)
    usual_qrs, usual_size, usual_p_wave = _qrs_and_p_wave(template, origin, fs)
    qrs_mismatch, p_mismatch = _mismatch(qrs, usual_qrs), _mismatch(p_wave, usual_p_wave)
    all_beats = np.ones(size.shape, bool)
    # Before the QRS a clean ECG is smooth, so the energy of its slopes there measures noise.
    slopes = np.diff(beats[..., _part(_BEFORE_QRS_S, origin, fs)])
    features = [
        qrs_mismatch,
        p_mismatch,
        quantiles(qrs_mismatch, all_beats, [_USUAL_MISMATCH_QUANTILE])[0],
        quantiles(p_mismatch, all_beats, [_USUAL_MISMATCH_QUANTILE])[0],
        _mismatch(qrs, neighbours(qrs, -1)),
        _mismatch(qrs, neighbours(qrs, 1)),
        np.arcsinh(3 * np.log(size / usual_size)),
        0.5 * np.log(fs / FS * np.einsum("...i,...i", slopes, slopes) + 1e-3) + 2,
    ]
    if at_rest is not None:
        resting_qrs, resting_size, resting_p_wave = _qrs_and_p_wave(at_rest, origin, fs)
        features += [
            _mismatch(qrs, resting_qrs),
            _mismatch(p_wave, resting_p_wave),
            np.arcsinh(3 * np.log(size / resting_size)),
            _mismatch(usual_qrs, resting_qrs),
        ]
    return features


def _qrs_and_p_wave(windows: np.ndarray, origin: int, fs: float) -> tuple[np.ndarray, ...]:
    """Each window's QRS as a unit vector, the size of that QRS, and its P wave as a unit vector."""
    p_wave, _ = _unit_vectors(windows[..., _part(_P_WAVE_S, origin, fs)])
    return *_unit_vectors(windows[..., _part(QRS_S, origin, fs)]), p_wave


def _unit_vectors(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each wave less its mean as a unit vector, and that vector's former length."""
    centred = waves - np.einsum("...i->...", waves)[..., None] / waves.shape[-1]
    size = np.sqrt(np.einsum("...i,...i", centred, centred)) + _TINY
    return centred / size[..., None], size


def _mismatch(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One less the correlation of two unit vectors, on a log scale that spreads out the close matches."""
    return 0.7 * np.log(1.02 - np.einsum("...i,...i", first, second)) + 1.5


def _part(span_s: tuple[float, float], origin: int, fs: float) -> slice:
    """The samples of a window in that span of time around its R peak, as far as the window reaches."""
    return slice(*(max(origin + round(edge_s * fs), 0) for edge_s in span_s))


def _stack(features: list[np.ndarray]) -> np.ndarray:
    """Like ``np.stack`` along a last axis, but a feature may have one value for its whole sequence."""
    stacked = np.empty((*features[0].shape, len(features)), np.float32)
    for column, feature in enumerate(features):
        stacked[..., column] = feature
    return stacked
