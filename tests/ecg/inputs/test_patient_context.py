import numpy as np
import pytest

from pvc_lightning.ecg.amplitude import normalise_amplitude
from pvc_lightning.ecg.inputs._wave_features import SEGMENT_FEATURES
from pvc_lightning.ecg.inputs.beat_context import describe_beats
from pvc_lightning.ecg.inputs.beat_inputs import BeatInputs
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.ecg.qrs import guess_qrs
from pvc_lightning.errors import InputError

# A beat a second, but the eleventh is wide, points down and comes after half of one.
TIMES_S = np.r_[1:11, 10.5, 12:24]
PVC = 10
WINDOW = BeatWindow(96, length_fs=125, before_share=40 / 96)
EVERY_CONTEXT = [
    PatientContext(),
    PatientContext(template=False),
    PatientContext(rhythm=False),
    PatientContext(onsets=True, segments=True),
]


def signal_at(fs):
    lags = np.arange(25 * fs)[:, None] / fs - TIMES_S
    is_pvc = np.arange(len(TIMES_S)) == PVC
    waves = np.where(is_pvc, -1.5, 1) * np.exp(-((lags / np.where(is_pvc, 0.05, 0.016)) ** 2))
    return waves.sum(axis=1)[None].astype(np.float32)


def describe(inputs, signal, fs, marks_s=TIMES_S):
    beats = CutBeats.of_reference(inputs.cut(signal, marks_s * fs, fs)[None], TIMES_S[None])
    return inputs.describe(beats, np.ones((1, len(TIMES_S)), bool), fs)


def test_a_window_like_template_nets_gets_template_nets_input():
    inputs = BeatInputs(WINDOW, PatientContext())
    windows = inputs.cut(signal_at(125), TIMES_S * 125, 125)
    (waves,), (features,) = describe_beats(CutBeats.of_reference(windows[None, :, 0], TIMES_S[None]))
    described = describe(inputs, signal_at(125), 125)
    np.testing.assert_array_equal(described[:, :3], waves)
    np.testing.assert_array_equal(described[:, 3:22, 7], features[:, :-1])


@pytest.mark.parametrize("fs", [128, 250, 360])
def test_at_any_rate_only_the_pvc_differs_and_is_early_however_the_beats_are_marked(fs):
    marks_s = TIMES_S + np.random.default_rng(0).uniform(-0.02, 0.02, len(TIMES_S))
    described = describe(BeatInputs(WINDOW, PatientContext()), -300 * signal_at(fs), fs, marks_s)
    origin = WINDOW.before(described.shape[2])
    np.testing.assert_allclose(described[PVC, :3, origin], np.arcsinh([-6, 4, -25]), atol=0.01)
    assert np.abs(np.delete(described[:, 2, origin - 5 : origin + 5], PVC, axis=0)).max() < 0.01
    assert described[PVC, 3] == pytest.approx(np.arcsinh(8 * np.log(0.5)))
    assert not described[5, 3].any()


@pytest.mark.parametrize("context", [None, *EVERY_CONTEXT])
@pytest.mark.parametrize(("n_leads", "feature_context_s"), [(1, None), (2, None), (1, 20)])
def test_an_input_has_the_shape_that_is_declared(context, n_leads, feature_context_s):
    inputs = BeatInputs(WINDOW, context, feature_context_s)
    described = describe(inputs, signal_at(250).repeat(n_leads, axis=0), 250)
    assert described.shape == (len(TIMES_S), *inputs.shape(n_leads, 250))
    assert described.dtype == np.float32


def test_a_beat_in_a_run_is_told_the_steps_at_both_its_ends():
    context, times_s = PatientContext(onsets=True), np.cumsum([1.0] * 20 + [0.5] * 10 + [0.8] * 20)
    _, (features,) = context.describe(CutBeats.of_reference(np.ones((1, 50, 1, 96)), times_s[None]), 40, 125)
    columns = dict(zip(context.feature_names(1), features.T, strict=True))
    assert columns["step at the onset"][[10, 25]] == pytest.approx([0, np.arcsinh(6 * np.log(2))])
    assert columns["step at the end"][[25, 40]] == pytest.approx([np.arcsinh(6 * np.log(1.6)), 0])
    with pytest.raises(InputError, match="onsets need"):
        PatientContext(rhythm=False, onsets=True)


def test_the_features_of_shape_are_also_given_against_the_templates():
    inputs = BeatInputs(WINDOW, PatientContext(), 20)
    columns = dict(zip(inputs.features, describe(inputs, signal_at(250), 250)[:, 0].T, strict=True))
    relative = columns["QR amplitude less the template's"]
    assert relative[PVC] == pytest.approx(np.arcsinh(-6) - np.arcsinh(4), abs=0.15)
    assert not np.delete(relative, PVC).any()
    assert columns["mean RR"][PVC] == pytest.approx(1)


@pytest.mark.parametrize("span_s", [10, 60])
def test_a_localisers_context_marks_the_pvc_with_no_beats_given(span_s):
    signal = normalise_amplitude(signal_at(150))
    np.testing.assert_allclose(guess_qrs(signal[0], 150)[0] / 150, TIMES_S, atol=0.05)
    lead, difference, early, *_ = PatientContext(span_s=span_s).add_to_signal(signal, 150)
    at_beats = np.rint(TIMES_S * 150).astype(int)
    np.testing.assert_array_equal(lead, signal[0])
    assert np.flatnonzero(np.abs(difference[at_beats]) > 1).tolist() == [PVC]
    assert np.flatnonzero(early[at_beats] < -1).tolist() == [PVC]


def columns_of(context, windows):
    beats = CutBeats.of_reference(windows[None, :, None].astype("f4"), np.arange(len(windows))[None])
    return dict(zip(context.feature_names(1), context.describe(beats, 40, 125)[1][0].T, strict=True))


def test_only_the_segment_that_differs_from_the_template_has_features():
    windows = np.tile(np.exp(-(((np.arange(96) - 40) / 2) ** 2)), (30, 1))
    windows[7, 68:76] -= 0.3
    columns = columns_of(PatientContext(segments=True), windows)
    changed = [name for name in SEGMENT_FEATURES if np.abs(columns[name]).max() > 1e-4]
    assert changed == ["T wave shift", "T wave mismatch", "T wave steepness"]
    assert columns["T wave shift"][7] == pytest.approx(-np.arcsinh(3) * 8 / 15, rel=1e-4)


@pytest.mark.parametrize("context", EVERY_CONTEXT)
@pytest.mark.parametrize("signal", [np.zeros((2, 900), "f4"), signal_at(150)[[0, 0], 140:170]])
def test_a_flat_or_brief_signal_has_a_finite_context(context, signal):
    channels = context.add_to_signal(signal, 150)
    assert channels.shape == (context.signal_channels(2), signal.shape[1])
    assert np.isfinite(channels).all()


def test_a_context_that_cannot_be_had_is_refused():
    with pytest.raises(InputError, match="null"):
        PatientContext(template=False, rhythm=False)
    with pytest.raises(InputError, match="each side"):
        BeatInputs(BeatWindow(20), PatientContext()).shape(1, 360)
    with pytest.raises(InputError, match=r"reach 0\.32 s"):
        BeatInputs(BeatWindow(64), PatientContext(segments=True)).shape(1, 125)
    with pytest.raises(InputError, match="need its template"):
        PatientContext(template=False, segments=True)
