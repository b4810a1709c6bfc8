"""Petryshak et al.'s Table 2: classical R-peak detectors, as NeuroKit2 has them, under our matcher."""

from dataclasses import asdict

import neurokit2
import numpy as np

from pvc_lightning.databases.splits import KFold
from pvc_lightning.scoring.matching import match_beats

TOLERANCES_MS = (100, 150)


def score_classical(method):
    """The counts of each of the U-Nets' test records. The method gets the first lead, after its own cleaning."""
    results = {"format_version": 1, "neurokit2": neurokit2.__version__, "per_record": {}, "patients": {}}
    for database in ("mitdb", "svdb"):
        sources = KFold(database).partition().test
        results["patients"][database] = {source.record: source.patient for source in sources}
        results["per_record"][database] = {source.record: _count(source, method) for source in sources}
    return results


def _count(source, method):
    signal, fs = source.database.read_record(source.record).signal[0].astype(float), round(source.fs)
    cleaned = neurokit2.ecg_clean(signal, fs, method=method)
    peaks = np.unique(neurokit2.ecg_findpeaks(cleaned, fs, method=method)["ECG_R_Peaks"])
    return {
        f"within_{ms}_ms": asdict(match_beats(source.beats.samples, peaks, ms / 1000 * source.fs).counts)
        for ms in TOLERANCES_MS
    }
