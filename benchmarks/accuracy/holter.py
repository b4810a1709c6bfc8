"""Holter tapes, as they are and under electrode noise."""

from collections import defaultdict

import numpy as np
from scipy.signal import resample_poly

from accuracy.figures import choose_leads, describe
from pvc_lightning import detect
from pvc_lightning.databases.opening import open_database
from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.ecg.beats import Beats
from pvc_lightning.ecg.episodes import ASYSTOLE, VF
from pvc_lightning.ecg.qrs import gather
from pvc_lightning.scoring.beat_by_beat import BeatScore, score_beats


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
