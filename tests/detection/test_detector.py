"""The shipped detector on simulated signals, spoilt in each way that users' recordings are."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy.signal import resample

import pvc_lightning
from pvc_lightning import detect
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.passes import _voting
from pvc_lightning.ecg.inputs import usual_beat
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.ecg.spans import within_spans
from pvc_lightning.errors import InputError
from pvc_lightning.scoring.matching import match_beats

FS = 360
RECORD, TRUTH = simulate_ecg(180, FS, seed=3)
ECG = RECORD.signal[0].astype(float)
NOISES = {
    "white": lambda rng, n: rng.normal(size=n),
    "uniform": lambda rng, n: rng.uniform(-1, 1, n),
    "drifting": lambda rng, n: 0.05 * rng.normal(size=n).cumsum(),
    "mains": lambda rng, n: np.sin(2 * np.pi * 50 * np.arange(n) / FS) + rng.normal(0, 0.01, n),
    "last bit": lambda rng, n: np.rint(rng.normal(0, 0.3, n)),
}


@pytest.fixture(scope="module")
def clean():
    return detect(ECG, FS)


def assert_same_beats(detection, samples, labels, tolerance=0):
    assert detection.labels.tolist() == labels.tolist()
    np.testing.assert_allclose(detection.samples, samples, atol=tolerance, rtol=0)


def test_every_beat_is_found_and_labelled(clean):
    assert set(TRUTH.classes) == {"N", "S", "V"}
    assert_same_beats(clean, TRUTH.samples, TRUTH.classes, tolerance=0.06 * FS)
    assert (clean.samples.dtype, clean.fs, clean.n_samples, len(clean.unreadable)) == (
        np.int64,
        FS,
        len(ECG),
        0,
    )
    np.testing.assert_allclose(clean.probabilities.sum(axis=1), 1)
    assert ["NSV"[column] for column in clean.probabilities.argmax(axis=1)] == clean.labels.tolist()


@pytest.mark.parametrize(
    ("gain", "offset"), [(-1, 0), (1e-3, 0), (1e-12, 0), (1000, 0), (200, 1024), (-50, 2**24)]
)
def test_unit_offset_and_polarity_change_nothing(clean, gain, offset):
    assert_same_beats(detect(gain * ECG + offset, FS), clean.samples, clean.labels)


@pytest.mark.parametrize("fs", [100, 128, 130.05, 250, 512.5, 2000])
def test_any_rate_gives_the_same_beats(clean, fs):
    detection = detect(resample(ECG, round(180 * fs)), fs)
    assert_same_beats(detection, clean.samples * fs / FS, clean.labels, tolerance=1 + 0.006 * fs)


def test_positions_are_within_one_sample_after_a_day_at_an_odd_rate():
    fs, period_s = 512.508, 0.8137
    n_samples = round(86_400 * fs)

    def read(start, stop):
        # A flat middle keeps the day cheap, and leaves the bookkeeping of positions as it is.
        if start > 60 * fs and stop < n_samples - 60 * fs:
            return np.zeros(stop - start)
        phase_s = np.arange(start, stop) / fs % period_s - 0.4
        return np.exp(-0.5 * (phase_s / 0.01) ** 2) + 0.2 * np.exp(-0.5 * ((phase_s - 0.25) / 0.04) ** 2)

    samples = Detector.load(threads=1).label(Lead("ECG", fs, n_samples, read)).samples
    late = samples[samples > n_samples - 600 * fs][:-1]
    assert len(late) > 730
    assert np.abs(late / fs % period_s - 0.4).max() * fs <= 1


@pytest.mark.parametrize(("piece_s", "threads"), [(7.3, 1), (31, 3)])
def test_pieces_and_threads_change_nothing(piece_s, threads):
    signal = np.tile(ECG, 2)
    signal[20 * FS : 90 * FS], signal[150 * FS], signal[200 * FS : 203 * FS] = 5, np.nan, np.nan
    signal[250 * FS : 290 * FS] = np.random.default_rng(0).normal(size=40 * FS)
    lead = Lead.from_array(signal, FS)
    whole, pieces = (
        Detector.load(threads=1).label(lead, 1e6),
        Detector.load(threads=threads).label(lead, piece_s),
    )
    assert len(whole.unreadable) == 4
    assert pieces.unreadable.tolist() == whole.unreadable.tolist()
    assert_same_beats(pieces, whole.samples, whole.labels)
    np.testing.assert_allclose(pieces.probabilities, whole.probabilities, atol=1e-3)


def test_memory_does_not_grow_with_the_signal(monkeypatch):
    # The memory of the beat at rest is bounded too, as is the vote of like beats, but only after hours.
    monkeypatch.setattr(usual_beat, "_BLOCKS_AHEAD", 20)
    monkeypatch.setattr(usual_beat, "_BLOCKS_BACK", 20)
    monkeypatch.setattr(_voting, "_MOST_BEATS", 1000)

    def peak_bytes(minutes):
        lead = Lead("ECG", FS, minutes * 60 * FS, lambda start, stop: ECG[np.arange(start, stop) % len(ECG)])
        tracemalloc.start()
        beats = len(detector.label(lead, piece_s=300).samples)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak, beats

    detector = Detector.load(threads=1)
    # Four pieces are the fewest of which two in a row have both their margins.
    (short, few), (long, many) = peak_bytes(20), peak_bytes(120)
    # The signal itself would take 2,000 bytes a beat, and the beats' windows 400.
    # What is kept is 60 bytes for the description (28 int16 and a float32), and under 150 for all else.
    assert (long - short) / (many - few) < 60 + 150


@pytest.mark.parametrize("n_samples", [0, 1, 2, 30, FS // 2, FS, 2 * FS, 3 * FS, 10 * FS])
def test_a_short_signal_gives_its_few_beats_or_none(n_samples):
    detection = detect(ECG[:n_samples], FS)
    assert detection.probabilities.shape == (len(detection.samples), 3) == (len(detection.labels), 3)
    matches = match_beats(TRUTH.samples, detection.samples, 0.15 * FS)
    assert not len(matches.extra)
    assert n_samples < FS or (TRUTH.samples[matches.missed] > n_samples - 0.1 * FS).all()


def test_beats_on_the_first_and_last_sample_get_one_label_each():
    normal = TRUTH.samples[TRUTH.classes == "N"]
    detection = detect(ECG[normal[5] : normal[40] + 1], FS)
    inner = (TRUTH.samples > normal[5]) & (TRUTH.samples < normal[40])
    assert inner.sum() <= len(detection.samples) == len(detection.labels) <= inner.sum() + 2
    assert 0 <= detection.samples[0] < detection.samples[-1] < detection.n_samples
    assert (detection.labels == "V").sum() == (TRUTH.classes[inner] == "V").sum()


@pytest.mark.parametrize("value", [0, 1024, np.nan])
@pytest.mark.parametrize("seconds", [1, 60])
def test_a_flat_or_empty_file_is_unreadable(value, seconds):
    detection = detect(np.full(seconds * FS, value), FS)
    assert (len(detection.samples), detection.unreadable.tolist()) == (0, [[0, seconds * FS]])


@pytest.mark.parametrize("value", [0, -1000, 30, np.nan, np.inf])
@pytest.mark.parametrize(("start_s", "stop_s"), [(0, 40), (60, 63), (60, 150), (170, 180)])
def test_only_a_flat_clipped_or_missing_stretch_is_lost(clean, value, start_s, stop_s):
    signal, span = ECG.copy(), np.array([[start_s * FS, stop_s * FS]])
    signal[slice(*span[0])] = value
    detection = detect(signal, FS)
    assert detection.unreadable.tolist() == span.tolist()
    assert not within_spans(span, detection.samples).any()
    assert not len(match_beats(clean.samples, detection.samples, 0.15 * FS).extra)
    away, kept = (~within_spans(span + np.array([-FS, FS]), each.samples) for each in (clean, detection))
    assert detection.labels[kept].tolist() == clean.labels[away].tolist()


def test_missing_samples_cost_no_beat_even_on_its_peak(clean):
    signal, missing = ECG.copy(), np.r_[clean.samples[::7], 1234]
    signal[missing] = np.nan
    detection = detect(signal, FS)
    assert detection.unreadable.tolist() == [[sample, sample + 1] for sample in sorted(missing)]
    assert not within_spans(detection.unreadable, detection.samples).any()
    assert_same_beats(detection, clean.samples, clean.labels, tolerance=2)


@pytest.mark.parametrize("kind", NOISES)
def test_pure_noise_is_unreadable(kind):
    detection = detect(NOISES[kind](np.random.default_rng(0), 300 * FS), FS)
    assert (len(detection.samples), detection.unreadable.tolist()) == (0, [[0, 300 * FS]])


def test_hours_of_noise_give_no_beats():
    detection = detect(np.random.default_rng(1).normal(size=2 * 3600 * 125), 125)
    assert (len(detection.samples), len(detection.unreadable)) == (0, 1)


@pytest.mark.parametrize("size", [0.3, 20])
def test_noise_within_a_recording_is_cut_out(clean, size):
    signal = ECG.copy()
    signal[60 * FS : 100 * FS] = np.random.default_rng(0).normal(0, size, 40 * FS)
    detection = detect(signal, FS)
    np.testing.assert_allclose(detection.unreadable / FS, [[60, 100]], atol=2)
    assert not len(match_beats(clean.samples, detection.samples, 0.15 * FS).extra)


@pytest.mark.parametrize("overload_mv", [0, 4])
def test_a_pause_is_readable_unless_the_amplifier_is_recovering(overload_mv):
    before = TRUTH.samples[TRUTH.classes == "N"][50] + round(0.5 * FS)
    quiet = ECG[before] + np.random.default_rng(0).normal(0, 0.01, 5 * FS)
    quiet += overload_mv * np.exp(-np.arange(5 * FS) / FS) * np.minimum(np.arange(5 * FS) / FS / 0.3, 1)
    detection = detect(np.r_[ECG[:before], quiet, ECG[before:]], FS)
    assert (len(detection.samples), len(detection.unreadable)) == (len(TRUTH), overload_mv > 0)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        lambda x: x[:, None],
        lambda x: x[None],
        lambda x: (1000 * x).astype("i2"),
        lambda x: (20 * x + 99).astype("u1"),
    ],
)
def test_lists_columns_and_integers_are_taken(convert):
    assert len(detect(convert(ECG[: 20 * FS]), FS).samples) == len(detect(ECG[: 20 * FS], FS).samples)


def test_masked_samples_are_missing():
    masked = np.ma.masked_array(ECG, np.arange(len(ECG)) < 1000)
    assert detect(masked, FS).unreadable.tolist() == [[0, 1000]]


@pytest.mark.parametrize(
    ("signal", "fs", "cause"),
    [
        (ECG, None, "sampling rate"),
        (ECG, "360", "sampling rate"),
        (ECG, 50, "from 100 to 48,000 Hz"),
        (ECG, 96_000, "from 100 to 48,000 Hz"),
        (ECG, np.nan, "from 100 to 48,000 Hz"),
        (np.zeros((2, 1000)), FS, "samples, leads"),
        (3.0, FS, "samples, leads"),
        (["a", "b"], FS, "real numbers"),
        (ECG.astype(complex), FS, "real numbers"),
        ([[1, 2], [3]], FS, "not an array of numbers"),
    ],
)
def test_bad_arguments_are_named(signal, fs, cause):
    with pytest.raises(InputError, match=cause):
        detect(signal, fs)


def test_detecting_imports_no_torch_and_importing_the_package_no_runtime():
    script = (
        "import sys, pvc_lightning; assert 'onnxruntime' not in sys.modules;"
        "pvc_lightning.detect([0.0] * 999, 360); assert not {'torch', 'scipy.signal'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(pvc_lightning, "classify")
