"""The shipped detector with its rules on the signal, on what the monitors of intensive care record."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks

from pvc_lightning import detect
from pvc_lightning.databases.opening import open_database
from pvc_lightning.detection._rules import RULES
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.errors import InputError
from tests.paced import spike_train

FS = 250


def test_the_shipped_detector_names_every_rule_and_an_unknown_one_is_refused():
    settings = DetectorFolder.read(SHIPPED).finder.settings
    assert settings.rules == RULES
    with pytest.raises(InputError, match="the rule 'guess'"):
        replace(settings, rules=("guess",))


def test_a_paced_rhythm_has_one_beat_for_each_heartbeat_in_pieces_too():
    record, truth = simulate_ecg(200, FS)
    paced = truth.samples[truth.classes == "N"][1:]
    signal = record.signal[0] + spike_train(
        np.r_[paced - 70, paced - 20], record.signal.shape[1], FS, height=4
    )
    whole, pieces = (Detector.load().label(Lead.from_array(signal, FS), piece_s) for piece_s in (200, 40))
    np.testing.assert_allclose(whole.samples, truth.samples, atol=0.06 * FS)
    assert (whole.labels == "V").tolist() == (truth.classes == "V").tolist()
    assert (pieces.samples.tolist(), pieces.labels.tolist()) == (
        whole.samples.tolist(),
        whole.labels.tolist(),
    )


@pytest.fixture
def monitor(real_data):
    database = open_database(real_data("cinc2015"))

    def read(record, leads=2):
        return database.read_record(record, leads).signal.T

    return read


def episodes_s(detection, label):
    return episode_spans(detection, label) / FS


@pytest.mark.parametrize("n_leads", [1, 2])
@pytest.mark.parametrize("record", ["b495l", "v808s", "f493l", "b757l"])
def test_real_paced_beats_are_as_many_as_the_pulses(monitor, record, n_leads):
    found, span = detect(monitor(record, n_leads), FS), np.array([90, 150]) * FS
    pulse = monitor(record, 3)[slice(*span), 2]
    pulses = find_peaks(pulse, distance=0.3 * FS, prominence=0.3 * np.ptp(np.quantile(pulse, [0.05, 0.95])))[
        0
    ]
    labels = found.labels[slice(*np.searchsorted(found.samples, span))]
    assert len(labels) == pytest.approx(len(pulses), abs=2)
    assert np.mean(labels == "N") > 0.95
    assert not len(episodes_s(found, "VT"))


@pytest.mark.parametrize(("record", "has_asystole"), [("f586s", False), ("f414s", True)])
def test_an_artefact_and_a_standstill_under_flutter_are_no_vf_in_one_lead(monitor, record, has_asystole):
    labels = {episode.label for episode in detect(monitor(record, 1), FS).episodes}
    assert labels - {"AF"} == ({"asystole"} if has_asystole else set())


def test_a_lone_qrs_ends_an_asystole(monitor):
    found = detect(monitor("f346s"), FS)
    assert np.abs(found.samples / FS - 273.7).min() < 0.1
    assert np.abs(episodes_s(found, "asystole")[:, 1] - 273.7).min() < 0.3


def test_a_smooth_tachycardia_is_a_vt_from_its_start(monitor):
    assert episodes_s(detect(monitor("v369l"), FS), "VT")[-1, 0] == pytest.approx(296, abs=0.5)
