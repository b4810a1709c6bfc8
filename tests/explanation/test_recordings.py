"""The shipped detector's beats, from Python and through ``pvc explain``."""

import csv
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.special import logit

from pvc_lightning import InputError
from pvc_lightning.detection import Detector
from pvc_lightning.detection.passes._names import PASSES
from pvc_lightning.detection.result import CLASSES
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.explanation import Explainer
from pvc_lightning.io.recording import open_leads

FS = 250
PARTS = ("qrs", "p_wave", "st_t", "timing")


@pytest.fixture(scope="module")
def detector():
    return Detector.load(threads=1)


@pytest.fixture(scope="module")
def minute():
    return simulate_ecg(60, FS, ("II", "V1"), seed=1)


@pytest.fixture
def recording(minute, tmp_path):
    np.save(tmp_path / "ecg.npy", minute[0].signal[0])
    return tmp_path / "ecg.npy"


def network_log_odds(detection, beat):
    return logit(detection.classifier_probabilities[beat, CLASSES.index(detection.labels[beat])])


def first_of(symbol, beats):
    return int(beats.samples[beats.symbols == symbol][0])


@pytest.mark.parametrize("n_leads", [1, 2])
def test_shares_add_up_to_the_detectors_own_log_odds_and_name_the_cause(detector, minute, n_leads):
    record, beats = minute
    signal = record.signal[:n_leads].copy()
    signal[:, 40 * FS : 44 * FS] = np.nan
    leads = [Lead.from_array(row, FS) for row in signal]
    detection = detector.label(leads)
    explainer = Explainer(detector, leads, detection)
    pvc, pac, first, after_gap = map(
        explainer.explain, [first_of("V", beats), first_of("A", beats), 0, 44 * FS]
    )
    assert [(each.label, each.shares.largest) for each in (pvc, pac)] == [("V", "qrs"), ("S", "timing")]
    assert np.isnan([first.rr_before_s, after_gap.rr_before_s]).all()
    for each in (pvc, pac, first, after_gap):
        beat = np.searchsorted(detection.samples, each.sample)
        assert each.shares.log_odds == pytest.approx(network_log_odds(detection, beat), abs=0.01)


def test_a_beat_deep_in_a_recording_needs_only_the_signal_nearby(detector, minute):
    lead, spans = Lead.from_array(np.tile(minute[0].signal[0], 60), FS), []
    detection = detector.label(lead)
    watched = replace(lead, read=lambda start, stop: spans.append(stop - start) or lead.read(start, stop))
    beat = np.flatnonzero((detection.labels == "V") & (detection.samples > 1800 * FS))[0]
    shares = Explainer(detector, watched, detection).explain(detection.samples[beat]).shares
    assert sum(spans) < lead.n_samples / 2
    assert shares.log_odds == pytest.approx(network_log_odds(detection, beat), abs=0.01)


def test_a_label_that_a_rule_gave_says_so_and_one_that_the_network_would_not_give_too(detector, minute):
    record, beats = minute
    lead, sample = Lead.from_array(record.signal[0], FS), first_of("A", beats)
    detection = detector.label(lead)
    is_pac = np.abs(detection.samples - sample) < 10
    relabelled = replace(detection, labels=np.where(is_pac, "N", detection.labels))
    assert (
        "calls it S, so the shares do not" in Explainer(detector, lead, relabelled).explain(sample).notes[0]
    )
    ruled = replace(relabelled, changed_by=np.where(is_pac, "no_s_in_af", ""))
    why = Explainer(detector, lead, ruled).explain(sample)
    assert (why.label, why.network_label, why.decided_by) == ("N", "S", "no_s_in_af")
    assert why.shares.log_odds < 0
    assert [PASSES["no_s_in_af"].reason in note for note in why.notes] == [True]
    with pytest.raises(InputError, match="another recording"):
        Explainer(detector, replace(lead, n_samples=1000), detection)


def test_real_pvcs_rest_on_their_shape_and_real_pacs_on_their_timing(detector, real_data):
    for record, label, part in (("119", "V", "qrs"), ("209", "S", "timing")):
        leads = [replace(lead, n_samples=360 * 300) for lead in open_leads(real_data("mitdb") / record)]
        detection = detector.label(leads)
        explainer = Explainer(detector, leads, detection)
        found = [
            explainer.explain(sample).shares for sample in detection.samples[detection.labels == label][:3]
        ]
        assert [(shares.largest, shares.usual < 0) for shares in found] == [(part, True)] * 3


def test_the_command_writes_a_row_and_a_picture_for_each_beat_without_torch(recording, minute, tmp_path):
    pvc_s = first_of("V", minute[1]) / FS
    arguments = [
        "explain",
        recording,
        "--fs=250",
        "--at",
        pvc_s + 0.1,
        pvc_s,
        "0:59.9",
        "--out",
        "why",
        "--pdf",
    ]
    script = (
        "import sys; from pvc_lightning.cli import main; assert not main(); assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, *map(str, arguments)], cwd=tmp_path, check=True)
    with (tmp_path / "why/ecg.explanations.csv").open() as file:
        pvc, last = csv.DictReader(file)
    assert (pvc["label"], pvc["decided_by"], last["rr_after_ms"]) == ("V", "", "")
    assert int(pvc["sample"]) == pytest.approx(pvc_s * FS, abs=3)
    for row in (pvc, last):
        assert sum(float(row[name]) for name in (*PARTS, "usual")) == pytest.approx(float(row["log_odds"]))
        picture = tmp_path / "why" / row["picture"]
        with Image.open(picture) as image:
            assert np.ptp(np.asarray(image)) == 255
        assert picture.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--at", "61"], "ends at 60 s"),
        (["--at=-1"], "is no time"),
        (["--at", "nan"], "is no time"),
        (["--at", "1:2:3:4"], "is no time"),
        (["--at", *["1"] * 1001], "up to 1,000"),
        ([], "--at"),
    ],
)
def test_a_bad_time_gets_one_line_and_writes_nothing(refused, recording, options, words):
    assert words in refused("explain", recording, "--fs=250", "--out=why", *options)
    assert not Path("why").exists()


def test_a_recording_without_beats_is_reported_and_the_next_is_explained(pvc, recording):
    np.save("flat.npy", np.zeros(60 * FS))
    outcome = pvc("explain", "flat.npy", recording, "--fs=250", "--out=why", "--at=3", code=2)
    assert "flat.npy" in outcome.err
    assert [path.name for path in Path("why").glob("*.csv")] == ["ecg.explanations.csv"]
