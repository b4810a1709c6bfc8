"""The model card's figures that `pvc score` does not give: under noise, on long runs, and on strips."""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from pvc_lightning import detect
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.splits import select_entries
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.ecg.beats import Beats
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF, VT
from pvc_lightning.ecg.qrs import gather
from pvc_lightning.ecg.spans import within_spans
from pvc_lightning.scoring.beat_by_beat import BeatScore, score_beats
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.tables import percent

FEWEST_PVCS = 20


def tally(truths, calls):
    """Se / +P / F1 of calls of yes or no."""
    pairs = list(zip(truths, calls, strict=True))
    counts = Counts(*(pairs.count(pair) for pair in ((True, True), (False, True), (True, False))))
    return f"{describe(counts)} of {sum(truths)}"


def choose_leads(detector, single, name_of_all):
    """Names and columns: those single leads, and all together if the detector takes that."""
    return [*single.items(), *[(name_of_all, slice(None))] * detector.takes_several_leads]


def describe(counts):
    """Se / +P / F1."""
    return " / ".join(percent(value) for value in (counts.se, counts.ppv, counts.f1))


def read_leads(source, detector):
    """``(samples, leads)``: all that the detector can take."""
    database, record = source.database, source.record
    count = len(database.header(record).leads) if detector.takes_several_leads else 1
    return database.read_record(record, count).signal.T


def electrode_noise(signal, source, snr_db):
    """The last quarter of nstdb's `em`, which did not train, over and over at that ratio to each lead.

    As in PhysioNet's nst, the signal's power is an eighth of the square of its normal QRS complexes' span, and the
    noise's is taken about its mean in each second.
    """
    noise = open_database("nstdb").read_record("em", 2)
    fs = round(source.fs)
    tail = resample_poly(noise.signal[:, -noise.signal.shape[1] // 4 :], fs, round(noise.fs), axis=1)
    seconds = tail[:, : tail.shape[1] // fs * fs].reshape(2, -1, fs)
    normal = source.beats.samples[source.beats.classes == "N"][:300]
    spans = np.median(np.ptp(gather(signal.T, normal, np.arange(-fs // 20, fs // 20 + 1)), axis=-1), axis=-1)
    gains = spans / np.sqrt(8 * 10 ** (snr_db / 10)) / seconds.std(axis=-1).mean(axis=-1)[: len(spans)]
    # Forwards and backwards in turn, so that it has no step.
    return gains * np.resize(np.hstack([tail, tail[:, ::-1]]).T, (len(signal), 2))[:, : len(spans)]


def report_holter(sources, detector):
    """EC57 figures from each lead and from both, as they are and under noise throughout."""
    scores, false_episodes = defaultdict(BeatScore), defaultdict(lambda: defaultdict(list))
    for source in sources:
        signal = source.database.read_record(source.record, 2).signal.T
        reference = source.database.read_annotations(source.record)
        for snr_db in (None, 12, 6, 0):
            noisy = signal if snr_db is None else signal + electrode_noise(signal, source, snr_db)
            single = {"first lead": 0} | ({} if snr_db is not None else {"second lead": 1})
            for name, columns in choose_leads(detector, single, "both leads"):
                found = detect(noisy[:, columns], source.fs, detector)
                case = name if snr_db is None else f"{name}, {snr_db} dB"
                scores[case] += score_beats(
                    reference, Beats(found.samples, found.labels), source.fs, len(signal)
                )
                for label in (VF, ASYSTOLE):
                    false_episodes[case][label] += [source.record] * len(episode_spans(found, label))
    print(
        "Holter records: Se / +P / F1 of QRS; V; S. False V an hour. Records with an episode of VF; of asystole"
    )
    for case, score in scores.items():
        figures = "; ".join(describe(counts) for counts in (score.qrs, score.v, score.s))
        episodes = "; ".join(",".join(sorted(set(each))) or "none" for each in false_episodes[case].values())
        print(f"  {case}: {figures}. {score.false_v_per_hour:.1f}. {episodes}")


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


def report_fibrillation(sources, detector):
    """How many marked episodes are reported, and how many beats a minute are called normal within them."""
    reported, normal, minutes, false = [], 0, 0, 0
    for source in sources:
        found = detect(read_leads(source, detector), source.fs, detector)
        marked, called = source.database.rhythm_spans(source.record)[VF], episode_spans(found, VF)
        overlaps = (marked[:, None, 0] < called[:, 1]) & (marked[:, None, 1] > called[:, 0])
        reported += overlaps.any(axis=1).tolist()
        false += (~overlaps.any(axis=0)).sum()
        normal += within_spans(marked, found.samples[found.labels == "N"]).sum()
        minutes += np.diff(marked).sum() / source.fs / 60
    print(f"cudb: {sum(reported)} of {len(reported)} episodes reported, and {false} others;", end=" ")
    print(f"{normal / minutes:.1f} N beats a minute in them")


def report_handheld(sources, detector):
    """Fibrillation by strip, and calls that a normal strip should not get."""
    labels = [source.database.diagnoses(source.record) for source in sources]
    calls = [called_in(detect(read_leads(source, detector), source.fs, detector)) for source in sources]
    normal = [called for label, called in zip(labels, calls, strict=True) if "N" in label]
    print(
        "cinc2017: AF Se / +P / F1",
        tally(["A" in label for label in labels], [AF in called for called in calls]),
    )
    shares = (f"{percent(np.mean([label in called for called in normal]))}% get {label}" for label in "VS")
    print(f"  of {len(normal)} normal strips,", " and ".join(shares))
    counts = (f"{sum(label in called for called in calls)} get {label}" for label in (VF, ASYSTOLE))
    print(f"  of all {len(calls)},", " and ".join(counts))


def called_in(detection):
    """The labels of its beats and of its episodes."""
    return {*detection.labels, *(each.label for each in detection.episodes)}


def report_twelve_leads(sources, detector):
    """Whether a record gets any V, S or fibrillation, against its diagnoses."""
    print("Twelve-lead records: Se / +P / F1 by record")
    truths = [
        each.database.record_classes(each.record)
        | ({AF} if len(each.database.rhythm_spans(each.record)[AF]) else set())
        for each in sources
    ]
    for name, columns in choose_leads(detector, {"lead II": 0}, "all leads"):
        calls = [
            called_in(detect(read_leads(each, detector)[:, columns], each.fs, detector)) for each in sources
        ]
        figures = (
            f"{label} {tally([label in truth for truth in truths], [label in called for called in calls])}"
            for label in ("V", "S", AF)
        )
        print(f"  {name}: {'; '.join(figures)}")


def main():
    """Print the chosen figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, help="a detector folder (default: the shipped detector)")
    reports = {
        "holter": (report_holter, "mitdb:ds2"),
        "runs": (report_tachycardia, "mitdb:ds2"),
        "sinus": (report_sinus, "mitdb:ds2"),
        "fibrillation": (report_fibrillation, "cudb:test"),
        "handheld": (report_handheld, "cinc2017:test"),
        "twelve_leads": (report_twelve_leads, "chapman:test"),
    }
    for name, (_, records) in reports.items():
        parser.add_argument(
            f"--{name}",
            nargs="*",
            default=[records],
            metavar="RECORDS",
            help=f"default: {records}; none skips it",
        )
    options = parser.parse_args()
    detector = Detector.load(options.model)
    for name, (report, _) in reports.items():
        if entries := getattr(options, name):
            report(select_entries(entries), detector)


if __name__ == "__main__":
    main()
