"""Floors under the shipped weights, by EC57 from the raw signal. The model card has the figures themselves."""

import numpy as np
import pytest

from pvc_lightning import detect
from pvc_lightning.databases.opening import open_database
from pvc_lightning.ecg.beats import Beats
from pvc_lightning.scoring.beat_by_beat import BeatScore, score_beats


def score_ds2(folder, lead):
    database, total, unreadable = open_database(folder), BeatScore(), []
    for name in database.split("ds2"):
        record = database.read_record(name, leads=2)
        found = detect(record.signal[lead].T, record.fs)
        beats = Beats(found.samples, found.labels)
        total += score_beats(database.read_annotations(name), beats, record.fs, found.n_samples)
        unreadable.append(np.diff(found.unreadable).sum() / found.n_samples)
    return total, np.mean(unreadable)


def test_ds2(real_data):
    score, unreadable = score_ds2(real_data("mitdb"), lead=0)
    assert score.v.tp + score.v.fn == 2686
    assert min(score.qrs.se, score.qrs.ppv) >= 0.9985
    assert score.v.f1 >= 0.982
    assert score.s.f1 >= 0.70
    assert unreadable < 0.001


def test_the_second_lead_of_ds2(real_data):
    score, unreadable = score_ds2(real_data("mitdb"), lead=1)
    assert min(score.qrs.se, score.qrs.ppv) >= 0.98
    assert score.v.f1 >= 0.95
    assert unreadable < 0.02


def test_both_leads_of_ds2(real_data):
    score, _ = score_ds2(real_data("mitdb"), lead=slice(2))
    assert min(score.qrs.se, score.qrs.ppv) >= 0.9985
    assert score.v.f1 >= 0.987


def test_each_ventricular_fibrillation_of_cudbs_test_part_is_reported(real_data):
    database = open_database(real_data("cudb"))
    for name in database.split("test"):
        record = database.read_record(name)
        episodes = [each for each in detect(record.signal[0], record.fs).episodes if each.label == "VF"]
        for start, stop in database.rhythm_spans(name)["VF"]:
            assert any(each.start < stop and each.stop > start for each in episodes), name


def test_handheld_strips_show_their_atrial_fibrillation_and_normal_ones_seldom_a_pvc(real_data):
    database, in_af, with_v = open_database(real_data("cinc2017")), {"A": [], "N": []}, []
    for name in database.split("test")[:600]:
        for label in database.diagnoses(name) & set(in_af):
            found = detect(database.read_record(name).signal[0], 300)
            in_af[label].append(any(each.label == "AF" for each in found.episodes))
            with_v += ["V" in found.labels] * (label == "N")
    assert np.mean(in_af["A"]) > 0.75
    assert max(np.mean(in_af["N"]), np.mean(with_v)) < 0.03


@pytest.mark.parametrize("name", ["sel16272", "sel16539", "sele0106", "sele0107", "sele0112"])
def test_validation_patients_without_pvcs_get_none(real_data, name):
    record = open_database(real_data("qtdb")).read_record(name, leads=2)
    assert [np.sum(detect(lead, record.fs).labels == "V") for lead in record.signal] == [0, 0]


@pytest.mark.parametrize("name", ["bw", "em", "ma"])
def test_recorded_noise_is_unreadable_and_not_pvcs(real_data, name):
    record = open_database(real_data("nstdb")).read_record(name, leads=2)
    # Training has drawn on the first three quarters.
    for lead in record.signal[:, 3 * record.signal.shape[1] // 4 :]:
        found = detect(lead, record.fs)
        assert np.diff(found.unreadable).sum() > 0.9 * found.n_samples
        assert "V" not in found.labels


def test_an_amplifiers_recovery_is_unreadable_and_no_pause(real_data):
    record = open_database(real_data("mitdb")).read_record("208")
    found = detect(record.signal[0], record.fs)
    assert any(start < (23 * 60 + 6) * record.fs < stop for start, stop in found.unreadable)
