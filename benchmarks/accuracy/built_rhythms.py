"""Long tachycardias and sinus rhythms that are built from a patient's own beats."""

import numpy as np

from pvc_lightning import detect
from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.ecg.episodes import AF, VT
from pvc_lightning.ecg.qrs import gather
from pvc_lightning.ecg.spans import within_spans
from pvc_lightning.scoring.tables import percent

FEWEST_PVCS = 20


def build_tachycardia(source, minutes, rng):
    """The first lead with a run of its own lone PVCs in the middle, and where those are. None if it has too few."""
    beats, fs = source.beats, source.fs
    lone = beats.samples[1:-1][(beats.classes[1:-1] == "V") & (beats.classes[2:] == "N")]
    if len(lone) < FEWEST_PVCS:
        return None
    signal, length = (
        source.database.read_record(source.record).signal[0],
        round(60 / rng.uniform(130, 190) * fs),
    )
    before = round(0.12 * fs)
    waves = gather(signal, rng.choice(lone, round(60 * minutes * fs / length)), np.arange(length) - before)
    # Each starts and ends on the baseline.
    waves -= np.linspace(waves[:, 0], waves[:, -1], length, axis=1)
    cut = int(beats.samples[len(beats) // 2] + 0.3 * fs)
    joined = np.concatenate([signal[:cut], waves.ravel() + signal[cut], signal[cut:]])
    return joined, cut + before + length * np.arange(len(waves))


def report_tachycardia(sources, detector):
    """The share of a built run's beats that are called V, and how often it is one episode."""
    print("Runs built from each patient's own PVCs: % V; patients with 95% or more; with one episode")
    for minutes in (0.25, 2, 60):
        rng, shares, whole = np.random.default_rng(0), [], []
        for source in sources:
            if built := build_tachycardia(source, minutes, rng):
                found, run = detect(built[0], source.fs, detector), built[1]
                span = np.array([[run[0] - 0.15 * source.fs, run[-1] + 0.15 * source.fs]])
                shares.append(
                    min((found.labels[within_spans(span, found.samples)] == "V").sum() / len(run), 1)
                )
                episodes = episode_spans(found, VT)
                whole.append(((episodes[:, 0] < run[-1]) & (episodes[:, 1] > run[0])).sum() == 1)
        good = sum(share >= 0.95 for share in shares)
        print(f"  {minutes:g} minutes: {percent(np.mean(shares))}; {good} of {len(shares)}; {sum(whole)}")


def build_sinus_rhythm(source, intervals_s):
    """The first lead's normal beats at those intervals, with all but the QRS shortened as the rate rises."""
    beats, fs = source.beats, source.fs
    is_normal = beats.classes == "N"
    calm = beats.samples[1:-1][is_normal[:-2] & is_normal[1:-1] & is_normal[2:]]
    usual_s = np.median(np.diff(beats.samples)) / fs
    signal, places = source.database.read_record(source.record).signal[0], np.cumsum(intervals_s) * fs
    built = np.zeros(round(places[-1] + fs))
    offsets = np.arange(-round(0.3 * fs), round(0.6 * fs))
    qrs = offsets.clip(-0.06 * fs, 0.07 * fs)
    for place, rr_s, beat in zip(places, intervals_s, np.resize(calm, len(places)), strict=True):
        moved = qrs + (offsets - qrs) * max(usual_s / rr_s, 1) ** 0.5
        inside = (moved > -0.33 * usual_s * fs) & (moved < 0.6 * usual_s * fs)
        wave = gather(signal, beat + moved[inside], np.zeros(1, int))[:, 0]
        built[round(place) + offsets[inside]] += wave - np.linspace(wave[0], wave[-1], len(wave))
    return built


def report_sinus(sources, detector):
    """Beats that are called ectopic in fast or wavy rhythms that have none."""
    print("Sinus rhythms built from each patient's own beats: % S; % V; patients with an episode")
    rng, beat = np.random.default_rng(0), np.arange(1500)
    rhythms = {
        "steady, 145 bpm": np.full(len(beat), 60 / 145),
        "exercise, 70 to 165 bpm": np.interp(beat, [100, 400, 1100, 1400], 60 / np.array([70, 165, 165, 85])),
        "deep breathing, 55 to 100 bpm": 0.845 + 0.245 * np.sin(2 * np.pi * beat / 10),
    }
    for name, intervals_s in rhythms.items():
        found = [
            detect(build_sinus_rhythm(each, intervals_s * rng.normal(1, 0.01, len(beat))), each.fs, detector)
            for each in sources
            if not len(each.database.rhythm_spans(each.record).get(AF, ()))
        ]
        labels = np.concatenate([each.labels for each in found])
        shares = "; ".join(percent(np.mean(labels == label)) for label in "SV")
        print(f"  {name}: {shares}; {sum(bool(each.episodes) for each in found)} of {len(found)}")
