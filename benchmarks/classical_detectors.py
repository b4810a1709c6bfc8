"""Petryshak et al.'s Table 2: classical R-peak detectors, as NeuroKit2 has them, under our matcher.

They are scored on the U-Nets' test records: the fixed test set of the four-fold split. Each gets the first
lead after the cleaning that NeuroKit2 has for it.
"""

import argparse

import neurokit2
import numpy as np

from pvc_lightning.databases.splits import KFold
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.matching import match_beats

# The name in the paper, and NeuroKit2's names of the cleaning and of the detector.
DETECTORS = {
    "Pan-Tompkins": ("pantompkins1985", "pantompkins1985"),
    "Pan-Tompkins SWT": ("kalidas2017", "kalidas2017"),
    "Hamilton": ("hamilton2002", "hamilton2002"),
    "Christov": ("christov2004", "christov2004"),
    "Two-average": ("elgendi2010", "elgendi2010"),
}


def find_peaks(record, cleaning, detector):
    """The samples at which one detector sees a beat."""
    cleaned = neurokit2.ecg_clean(record.signal[0].astype(float), round(record.fs), method=cleaning)
    return np.unique(neurokit2.ecg_findpeaks(cleaned, round(record.fs), method=detector)["ECG_R_Peaks"])


def main():
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--databases", nargs="+", default=["mitdb", "svdb"])
    parser.add_argument("--detectors", nargs="+", default=DETECTORS, choices=DETECTORS, metavar="NAME")
    parser.add_argument("--tolerances_s", nargs="+", type=float, default=[0.1, 0.15])
    options = parser.parse_args()
    headings = [f"Se / PPV / F1 % within {1000 * tolerance:g} ms" for tolerance in options.tolerances_s]
    print("| Database | Detector |", " | ".join(headings), "|\n" + "|---" * (2 + len(headings)) + "|")
    for database in options.databases:
        sources = KFold(database).partition().test
        records = [source.database.read_record(source.record) for source in sources]
        for name in options.detectors:
            found = [find_peaks(record, *DETECTORS[name]) for record in records]
            cells = []
            for tolerance_s in options.tolerances_s:
                total = Counts()
                for source, peaks in zip(sources, found, strict=True):
                    matches = match_beats(source.beats.samples, peaks, tolerance_s * source.fs)
                    total += Counts(len(matches.test), len(matches.extra), len(matches.missed))
                cells.append(
                    " / ".join(f"{100 * (ratio or 0):.2f}" for ratio in (total.se, total.ppv, total.f1))
                )
            print(f"| {database} | {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
