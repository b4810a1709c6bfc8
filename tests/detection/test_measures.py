from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import pearsonr

from pvc_lightning.detection import (
    BeatTable,
    derive_detection,
    detection_from_annotations,
    summarise,
)
from pvc_lightning.detection._measures.coupling import Coupling
from pvc_lightning.detection._measures.runs import NonSustainedVT
from pvc_lightning.ecg.record import Lead
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from tests.detection.test_summary import detection_of


def beats_of(intervals_ms, labels, fs=1000, **spans):
    """A first beat at one second, and then one after each interval."""
    samples = np.round((1000 + np.cumsum([0, *intervals_ms])) * fs / 1000)
    return derive_detection(BeatTable.from_labels(samples, list(labels), fs), int(samples[-1] + fs), **spans)


def measures_of(*arguments, **keywords):
    return summarise(beats_of(*arguments, **keywords)).measures


def test_coupling_worked_by_hand():
    """A PVC with a pause, an interpolated one, a couplet, and a PVC after a PAC."""
    intervals_ms = [1000, 500, 1500, 800, 400, 450, 1000, 600, 300, 1100, 700, 350]
    measures = measures_of(intervals_ms, "NNVNNVNNVVNSV")
    assert measures.coupling == Coupling(3, pytest.approx(500), pytest.approx(100), pytest.approx(200))
    assert measures.prematurity_index == pytest.approx((0.5 + 0.5 + 0.6) / 3)
    assert measures.interpolated_percent == 50


def test_no_measure_spans_unreadable_time():
    measures = summarise(detection_of("N.N.N.N.N.N.N||||V.N.N||||N.NVV|||V")).measures
    assert (measures.coupling.count, measures.coupling.mean_ms, measures.coupling.sd_ms) == (1, 500, None)
    assert (measures.variability.count, measures.variability.sdnn_ms) == (8, 0)
    assert measures.nonsustained_vt.count == 0


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.text("NNSV.|", max_size=30), st.booleans())
def test_any_few_beats_give_numbers_or_none(text, ectopic_only):
    detection = replace(detection_of(text), ectopic_only=ectopic_only)
    measures = summarise(detection).measures
    assert "nan" not in str(asdict(measures))
    assert measures.turbulence is measures.rate_dependence is measures.shapes is None
    assert (measures.coupling is not None) == ("NV" in text.replace(".", "") and not ectopic_only)


def test_variability_equals_neurokit2s():
    import neurokit2

    rng = np.random.default_rng(0)
    intervals_ms = 800 + 150 * np.sin(np.arange(2500) / 170) + rng.normal(0, 35, 2500)
    labels = rng.choice(list("NSV"), 2501, p=[0.94, 0.03, 0.03])
    # The AF empties one of SDANN's segments.
    af, gap = np.array([[560, 930]]) * 128, np.array([[1200, 1230]]) * 128
    detection = beats_of(intervals_ms, labels, 128, rhythm_spans={"AF": af})
    kept = (detection.samples < gap[0, 0]) | (detection.samples >= gap[0, 1])
    samples, labels = detection.samples[kept], labels[kept]
    detection = derive_detection(
        BeatTable.from_labels(samples, labels, 128), detection.n_samples, {"AF": af}, gap
    )

    normal = [
        (1000 * (end - start) / 128, end / 128)
        for start, end, first, second in zip(samples, samples[1:], labels, labels[1:], strict=False)
        if first == second == "N" and not any(start < stop and end >= onset for onset, stop in (*af, *gap))
    ]
    rri, times_s = np.array(normal).T
    with pytest.warns(RuntimeWarning):  # of its empty segment
        theirs = neurokit2.hrv_time({"RRI": rri, "RRI_Time": times_s}).iloc[0]
    ours = summarise(detection).measures.variability
    assert ours.count == len(rri)
    assert [ours.mean_nn_ms, ours.sdnn_ms, ours.sdann_ms, ours.rmssd_ms, ours.pnn50_percent] == pytest.approx(
        [theirs[f"HRV_{name}"] for name in ("MeanNN", "SDNN", "SDANN5", "RMSSD", "pNN50")], rel=1e-9
    )


def test_a_step_of_just_50_ms_is_not_over_it_and_a_missed_beat_spares_the_filtered_rmssd():
    assert measures_of([750, 800] * 20, "N" * 41, fs=360).variability.pnn50_percent == 0
    variability = measures_of([800, 820] * 5 + [1620] + [800, 820] * 5, "N" * 22).variability
    assert variability.rmssd_ms > 200
    assert variability.rmssd_filtered_ms == pytest.approx(20)


AFTER_PVC_MS = [960, 940, 950, 970, 990, 1010, 1030, *[1030] * 8]


@pytest.mark.parametrize(
    ("place", "interval_ms", "counts"),
    [
        (0, 1000, True),
        (5, 800, True),
        (5, 801, False),
        (6, 1200, True),
        (6, 1199, False),
        (21, 1201, False),
        (8, 1170, False),
    ],
)
def test_turbulence_worked_by_hand(place, interval_ms, counts):
    """Five PVCs, of which one has an interval changed. Four are too few."""
    usual = [*[1000] * 5, 600, 1400, *AFTER_PVC_MS]
    changed = [*usual[:place], interval_ms, *usual[place + 1 :]]
    turbulence = measures_of(4 * usual + changed, "N" + ("N" * 5 + "V" + "N" * 16) * 5).turbulence
    assert (turbulence is not None) == counts
    if counts:
        assert (turbulence.count, turbulence.onset_percent, turbulence.slope_ms) == pytest.approx((5, -5, 20))


def test_turbulence_of_a_real_day(real_data):
    marks = read_annotations(real_data("nsr2db") / "nsr004", "ecg")
    turbulence = summarise(detection_from_annotations(marks, 128, marks.samples[-1] + 1)).measures.turbulence
    assert (turbulence.count, round(turbulence.onset_percent, 3), round(turbulence.slope_ms, 2)) == (
        15,
        -5.684,
        11.25,
    )


@pytest.mark.parametrize(
    ("pvcs", "pattern"),
    [
        ([2, 9, 11, 20, 24, 33], "fast"),
        ([33, 24, 20, 11, 9, 2], "slow"),
        ([5, 20, 3, 9, 18, 6], "independent"),
    ],
)
def test_rate_dependence_equals_scipys(pvcs, pattern):
    rates_bpm = [50, 60, 75, 80, 100, 120]
    samples = np.concatenate(
        [(3600 * hour + np.arange(60 * rate) * 60 / rate) * 100 for hour, rate in enumerate(rates_bpm)]
    )
    labels = "".join(
        ("NV" * count).ljust(60 * rate, "N") for count, rate in zip(pvcs, rates_bpm, strict=True)
    )
    detection = derive_detection(BeatTable.from_labels(samples.round(), list(labels), 100), 6 * 360_000)
    dependence = summarise(detection).measures.rate_dependence
    assert (dependence.hours, dependence.pattern) == (6, pattern)
    assert (dependence.r, dependence.p) == pytest.approx(tuple(pearsonr(pvcs, rates_bpm)), rel=0.01)


@pytest.mark.parametrize(
    ("interval_ms", "run", "expected"),
    [
        (500, "VVV", NonSustainedVT(1, 3, 120)),
        (500, "VV", NonSustainedVT(0, None, None)),
        (600, "VVVV", NonSustainedVT(0, None, None)),
        (500, "V" * 61, NonSustainedVT(1, 61, 120)),
        (500, "V" * 62, NonSustainedVT(0, None, None)),
        (500, "V" * 40 + "F" + "V" * 40, NonSustainedVT(0, None, None)),
    ],
)
def test_nonsustained_vt(interval_ms, run, expected):
    assert measures_of([interval_ms] * (len(run) + 1), f"N{run}N").nonsustained_vt == expected


@pytest.mark.parametrize(
    ("pacs", "seconds", "expected"),
    [
        ("NS" * 30, 3590, True),
        ("NS" * 29, 3590, False),
        ("S" * 20, 3590, True),
        ("S" * 19, 3590, False),
        ("NS", 10, None),
        ("NS" * 30, 100, True),
    ],
)
def test_excessive_supraventricular_ectopy(pacs, seconds, expected):
    assert (
        measures_of([1000] * seconds, pacs.ljust(seconds + 1, "N")).excessive_supraventricular_ectopy
        is expected
    )


def drawn_recording(labels, fs=500):
    """A beat a second, each a raised cosine and a T wave. W is a second shape of V, which points down."""
    times_ms = np.arange(-500, 500, 1000 / fs)
    t_wave = -0.2 * np.exp(-(((times_ms - 280) / 60) ** 2))
    widths_and_heights = {"N": (90, 1), "S": (90, 1), "V": (150, 1.5), "W": (130, -1)}
    shapes = {
        label: height * (np.cos(np.pi * np.clip(times_ms / width_ms, -0.5, 0.5)) ** 2 + t_wave)
        for label, (width_ms, height) in widths_and_heights.items()
    }
    signal = np.concatenate([shapes[label] for label in labels])
    signal += np.random.default_rng(0).normal(0, 0.01, len(signal)) + np.sin(np.arange(len(signal)) / fs)
    beats = BeatTable.from_labels(fs // 2 + fs * np.arange(len(labels)), list(labels.replace("W", "V")), fs)
    return Lead.from_array(signal, fs), derive_detection(beats, len(signal))


@pytest.mark.parametrize("fs", [128, 500, 4000])
def test_shapes_and_widths_of_drawn_beats(fs):
    lead, detection = drawn_recording("NNVNNVNNVNNW" * 8 + "N", fs)
    dead = Lead.from_array(np.zeros(lead.n_samples), fs)
    found = summarise(detection, [dead, lead])
    shapes = found.measures.shapes
    assert (shapes.count, shapes.commonest_percent, shapes.commonest_coupling.count) == (2, 75, 24)
    widths_ms = [found.measures.n_qrs_ms, *(shape.qrs_ms for shape in found.waveforms.v_shapes)]
    assert widths_ms == pytest.approx([90, 150, 130], abs=12 + 1000 / fs)


def test_a_long_recording_is_examined_in_few_places():
    lead, _ = drawn_recording("NV", 100)
    period, lengths = lead.read(0, 200), []

    def read(start, stop):
        lengths.append(stop - start)
        return period[np.arange(start, stop) % 200]

    beats = BeatTable.from_labels(50 + 100 * np.arange(200_000), ["N", "V"] * 100_000, 100)
    found = summarise(derive_detection(beats, 20_000_000), [Lead("II", 100, 20_000_000, read)])
    assert found.measures.shapes.examined == 2000
    assert sum(lengths) < 0.04 * 20_000_000
