import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.detection.intervals import readable_s
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.rhythm_summary import RhythmFigures, TimedEpisode
from pvc_lightning.detection.summary import BeatEpisode, Ectopy, HeartRate, summarise
from pvc_lightning.ecg.episodes import RHYTHMS, RhythmEpisode
from pvc_lightning.io.formats.wfdb_annotations import read_annotations


def detection_of(text, *rhythms):
    """A character is half a second at 100 Hz: a beat in its middle, a dot for none, or a bar for unreadable.

    Each further text runs alongside, with ``a`` for AF, ``t`` for VT, ``f`` for VF and ``_`` for asystole.
    """
    labels = dict(zip("atf_", RHYTHMS, strict=True))
    runs = sorted((run for line in rhythms for run in re.finditer(r"(\S)\1*", line)), key=re.Match.start)
    episodes = tuple(RhythmEpisode(labels[run[1]], 50 * run.start(), 50 * run.end()) for run in runs)
    marks = np.array(list(text), "U1")
    beats = np.flatnonzero(np.isin(marks, list("NSV")))
    unreadable = np.array([match.span() for match in re.finditer(r"\|+", text)], np.int64).reshape(-1, 2)
    probabilities = (marks[beats, None] == list("NSV")).astype(float)
    found = Detection(50 * beats + 25, marks[beats], probabilities, 50 * unreadable, 100.0, 50 * len(text))
    return replace(found, episodes=episodes, rhythms=RHYTHMS if rhythms else ())


@pytest.mark.parametrize(("gaps", "couplets"), [([[90, 94]], 1), ([[90, 95]], 0), ([[90, 93], [99, 102]], 0)])
def test_only_gaps_that_can_hide_a_beat_break_an_interval(gaps, couplets):
    summary = summarise(replace(detection_of("NVVN"), unreadable=np.array(gaps)))
    assert summary.ventricular.couplets.count == couplets


def test_a_recording_worked_by_hand():
    summary = summarise(detection_of("N.NV..N.VV.N.V.V.V.V.NVVVN....N||||||||||V.S.N"))
    assert (summary.duration_s, summary.analysed_s, summary.unreadable_s, summary.beats) == (23, 18, 5, 20)
    # 16 intervals in 15 s, and after the gap 2 in 2 s.
    assert summary.heart_rate.mean_bpm == pytest.approx(60 * 18 / 17)
    v = summary.ventricular
    assert (v.count, v.burden_percent, v.per_hour) == (11, 55, 2200)
    assert (v.singles, v.couplets.count, v.runs.count) == (2, 1, 2)
    assert v.runs.longest == BeatEpisode(start_s=6.75, duration_s=3, beats=4, rate_bpm=60)
    assert v.runs.fastest == BeatEpisode(start_s=11.25, duration_s=1, beats=3, rate_bpm=120)
    assert (summary.pauses.count, summary.pauses.longest.start_s, summary.pauses.longest.duration_s) == (
        1,
        12.75,
        2.5,
    )
    assert summary.supraventricular.count == 1


def test_episodes_worked_by_hand():
    summary = summarise(detection_of("N.N.NVVVN||||N.N.N..N.N.", "  aaaaaaaaaaaaaa aaaa", "     ttt"))
    longest = TimedEpisode("AF", start_s=1, stop_s=8, duration_s=7, beats=8, rate_bpm=90)
    # Of its 9 s, 2 are unreadable, and 10 s are analysed.
    assert summary.rhythms["AF"] == RhythmFigures(2, 9, pytest.approx(70), longest)
    assert summary.rhythms["VT"].longest == TimedEpisode("VT", 2.5, 4, 1.5, 3, 120)
    assert summary.rhythms["VF"] == RhythmFigures(0, 0, 0, None)
    assert [episode.label for episode in summary.episodes] == ["AF", "VT", "AF"]


def test_a_rhythm_that_is_not_looked_for_has_no_figures():
    rhythms = summarise(replace(detection_of("N.N"), rhythms=("VT", "asystole"))).rhythms
    assert [label for label, figures in rhythms.items() if figures is None] == ["AF", "VF"]


def test_nothing_spans_ventricular_fibrillation():
    summary = summarise(detection_of("N.V........V.N", "   ffffffff"))
    assert (summary.pauses.count, summary.heart_rate.mean_bpm, summary.ventricular.singles) == (0, 60, 2)
    assert (summary.analysed_s, summary.lacks_beats) == (7, False)
    assert not summarise(detection_of("....", "ffff")).lacks_beats


@pytest.mark.parametrize(
    ("beats", "rhythms", "count", "longest"),
    [
        ("N.........N", " _________", 1, BeatEpisode(0.25, 5, 2, 12)),
        ("N..........", " __________", 1, BeatEpisode(0.5, 5, 0, 12)),
        ("..........N", "__________", 1, BeatEpisode(0, 5, 0, 12)),
        ("N...N........||N", "     ________", 2, BeatEpisode(2.5, 4, 0, 15)),
        ("N..........N", " ff________", 1, BeatEpisode(1.5, 4, 0, 15)),
    ],
    ids=["between beats", "at the end", "at the start", "before a gap", "after fibrillation"],
)
def test_an_asystole_is_one_pause(beats, rhythms, count, longest):
    pauses = summarise(detection_of(beats, rhythms)).pauses
    assert (pauses.count, pauses.longest) == (count, longest)


def test_without_normal_beats_only_counts_remain():
    summary = summarise(replace(detection_of("..VV......V.S.V.V.VVVV..||||"), ectopic_only=True))
    assert summary.ventricular == Ectopy(9, None, 2700, None, None, None, None, None)
    assert summary.heart_rate == HeartRate(None, None, None, None, None)
    assert (summary.ectopic_only, summary.beats, summary.pauses) == (True, None, None)


def test_extreme_rates_are_over_eight_intervals():
    rate = summarise(detection_of("N.." * 8 + "N." * 20 + "N" * 9)).heart_rate
    assert (rate.lowest_bpm, rate.lowest_at_s, rate.highest_bpm, rate.highest_at_s) == (40, 6.25, 120, 34.25)


@pytest.mark.parametrize("text", ["....", "||||", ".N..", "N||N"])
def test_what_is_undefined_is_none(text):
    summary = summarise(detection_of(text))
    assert summary.heart_rate == HeartRate(None, None, None, None, None)
    assert summary.ventricular.burden_percent == (0 if "N" in text else None)
    assert summary.ventricular.per_hour == (None if text == "||||" else 0)
    assert summary.ventricular.runs.longest is summary.pauses.longest is None


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["N", "V", "S", "|", "VN", "VNVN", "VNN", "VNNVNN"]), min_size=1).map("".join)
)
def test_patterns_agree_with_regular_expressions(text):
    v = summarise(detection_of(text)).ventricular
    lengths = [len(run) for run in re.findall("V+", text)]
    assert (v.singles, v.couplets.count) == (lengths.count(1), lengths.count(2))
    assert v.runs.count == sum(length > 2 for length in lengths)
    singles = re.sub("VV+", "x", text)
    for found, pattern in ((v.bigeminy, "V(?:NV){2,}"), (v.trigeminy, "V(?:NNV){2,}")):
        episodes = re.findall(pattern, singles)
        assert (found.count, found.duration_s) == (len(episodes), sum(len(e) - 1 for e in episodes) / 2)


def test_readable_time_by_period():
    assert readable_s(detection_of("N.||||.N||"), np.array([0, 2, 4, 5])).tolist() == [1, 1, 0]


def test_runs_of_a_real_record_agree_with_its_rhythm_labels(real_data):
    annotations = read_annotations(real_data("mitdb") / "205")
    labels = np.where(np.isin(annotations.beats.classes, ["V", "F"]), "V", "N")
    detection = Detection(annotations.beats.samples, labels, np.empty(0), np.empty((0, 2), int), 360, 650_000)
    assert summarise(detection).ventricular.runs.count == (annotations.notes == "(VT").sum() == 6
