"""Ventricular tachycardia, fibrillation and asystole, as the monitors of intensive care met them."""

import numpy as np

from accuracy.figures import choose_leads, read_leads
from pvc_lightning import detect
from pvc_lightning.databases.readers.cinc2015 import ALARM_KINDS, ALARM_S
from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.ecg.episodes import ASYSTOLE, VF, VT
from pvc_lightning.ecg.spans import within_spans

ALARM_OF = {VT: ALARM_KINDS["v"], VF: ALARM_KINDS["f"], ASYSTOLE: ALARM_KINDS["a"]}
# A monitor must sound within 10 s of an event's start, and the database's annotators allowed a little more.
BEFORE_ALARM_S = 15
LONG_VT_S = 30


def report_alarms(sources, detector):
    """What is reported at true and false alarms, from the first lead and from both."""
    alarms = {source.record: source.database.alarm(source.record) for source in sources}

    def records(kinds, is_true):
        return [name for name, alarm in alarms.items() if alarm.kind in kinds and alarm.is_true == is_true]

    ventricular = records([ALARM_OF[VT], ALARM_OF[VF]], is_true=True)
    others = [name for name in alarms if name not in ventricular]
    for name, columns in choose_leads(detector, {"first lead": 0}, "both leads"):
        found = {
            source.record: detect(
                source.database.read_record(source.record, 2).signal.T[:, columns], source.fs, detector
            )
            for source in sources
        }
        print(f"Intensive care, {name}: records with that episode in the {BEFORE_ALARM_S} s before the alarm")
        for label, kind in ALARM_OF.items():
            true, false = records([kind], is_true=True), records([kind], is_true=False)
            missed = [each for each in true if not is_at_alarm(found[each], label)]
            raised = [each for each in false if is_at_alarm(found[each], label)]
            print(
                f"  {label} at true alarms: {len(true) - len(missed)} of {len(true)}. Missed:",
                *missed or ["none"],
            )
            print(f"  {label} at false alarms: {len(raised)} of {len(false)}.", *raised)
        grave = [each for each in others if has_vf_or_long_vt(found[each])]
        print(f"  A VF or a VT of over {LONG_VT_S} s anywhere, with no true alarm of either:", end=" ")
        print(f"{len(grave)} of {len(others)}.", *grave)


def is_at_alarm(detection, label):
    """Whether such an episode reaches into the last seconds before the alarm."""
    starts_s, stops_s = episode_spans(detection, label).T / detection.fs
    return bool(((starts_s < ALARM_S) & (stops_s > ALARM_S - BEFORE_ALARM_S)).any())


def has_vf_or_long_vt(detection):
    """Whether it has either, at any time."""
    is_long = np.diff(episode_spans(detection, VT)) > LONG_VT_S * detection.fs
    return bool(len(episode_spans(detection, VF)) or is_long.any())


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
