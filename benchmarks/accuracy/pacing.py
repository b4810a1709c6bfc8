"""Paced rhythm, on Holter tapes and on bedside monitors."""

import numpy as np

from accuracy.figures import choose_leads, count_ectopic_calls, describe, longest_run, score_whole
from pvc_lightning import detect
from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.ecg._pacing import find_pacing_spikes
from pvc_lightning.ecg.dropouts import bridge_gaps
from pvc_lightning.ecg.episodes import VT
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.scoring.beat_by_beat import BeatScore
from pvc_lightning.scoring.tables import percent

BAND = Preprocessing(125, highpass_hz=0.5, lowpass_hz=40)
# In five minutes. Fewer would leave most of a record to the patient's own rhythm.
FEWEST_SPIKES = 100
LONG_RUN_BEATS = 10


def report_paced_tapes(sources, detector):
    """Paced Holter records against their labels, in which a paced beat is of the class Q."""
    print("Paced Holter records: QRS Se / +P / F1; V likewise; paced beats called S or V; episodes of VT")
    for name, columns in choose_leads(detector, {"first lead": 0}, "both leads"):
        score, episodes = BeatScore(), 0
        for source in sources:
            found = detect(
                source.database.read_record(source.record, 2).signal.T[:, columns], source.fs, detector
            )
            score, episodes = score + score_whole(source, found), episodes + len(episode_spans(found, VT))
        called, paced = count_ectopic_calls(score, "Q")
        print(f"  {name}: {describe(score.qrs)}; {describe(score.v)}; {called} of {paced}; {episodes}")


def report_paced_monitors(sources, detector):
    """Those records of intensive care that show spikes. Their beats have no labels, so these are signs of faults."""
    signals = {source.record: source.database.read_record(source.record, 2) for source in sources}
    paced = [record for record in signals.values() if shows_spikes(record)]
    print(f"{len(paced)} of {len(sources)} monitors show spikes:", *(record.name for record in paced))
    print(f"  % unreadable; % of beats S or V; records with a run of {LONG_RUN_BEATS} or more of those")
    for name, columns in choose_leads(detector, {"first lead": 0}, "both leads") if paced else ():
        found = {record.name: detect(record.signal.T[:, columns], record.fs, detector) for record in paced}
        unreadable = np.mean([np.diff(each.unreadable).sum() / each.n_samples for each in found.values()])
        ectopic = np.mean(np.concatenate([each.labels for each in found.values()]) != "N")
        runs = [record for record, each in found.items() if longest_run(each) >= LONG_RUN_BEATS]
        print(f"  {name}: {percent(unreadable)}; {percent(ectopic)}; {len(runs)}", *runs)


def shows_spikes(record):
    """Whether either lead has many, whichever detector is being measured."""
    ratio = float(BAND.ratio(record.fs))
    leads = (bridge_gaps(lead, record.fs) for lead in record.signal)
    spikes = (
        find_pacing_spikes(lead, record.fs, BAND.apply_to_lead(lead, record.fs), ratio) for lead in leads
    )
    return any(len(each) >= FEWEST_SPIKES for each in spikes)
