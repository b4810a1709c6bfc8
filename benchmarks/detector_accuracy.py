"""The model card's figures that `pvc score` does not give.

With no option it prints them all. Options choose some, each on the records that follow it or else on its test part.
"""

import argparse
from pathlib import Path

from accuracy import built_rhythms, exercise, holter, intensive_care, pacing, strips

from pvc_lightning.databases.locations import data_folder
from pvc_lightning.databases.splits import select_entries
from pvc_lightning.detection.detector import Detector

# Runners 1 and 7, and sel308, were studied while the detector was designed, so they do not test it.
TEST_RUNNERS = [f"treadmill/runner_{number:02}.csv" for number in (3, 5, 11)]
REPORTS = {
    "holter": (holter.report_holter, ["mitdb:ds2"]),
    "runs": (built_rhythms.report_tachycardia, ["mitdb:ds2"]),
    "sinus": (built_rhythms.report_sinus, ["mitdb:ds2"]),
    "fibrillation": (intensive_care.report_fibrillation, ["cudb:test"]),
    "alarms": (intensive_care.report_alarms, ["cinc2015:test"]),
    "paced_tapes": (pacing.report_paced_tapes, ["mitdb:102,104,107,217"]),
    "paced_monitors": (pacing.report_paced_monitors, ["cinc2015:test"]),
    "exercise_tests": (exercise.report_exercise_tests, ["qtdb:sel301,sel306"]),
    "runners": (exercise.report_runners, TEST_RUNNERS),
    "handheld": (strips.report_handheld, ["cinc2017:test"]),
    "twelve_leads": (strips.report_twelve_leads, ["chapman:test"]),
}


def main():
    """Print the chosen figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, help="a detector folder (default: the shipped detector)")
    for name, (_, records) in REPORTS.items():
        parser.add_argument(f"--{name}", nargs="*", metavar="RECORDS", help=f"default: {' '.join(records)}")
    options = vars(parser.parse_args())
    detector = Detector.load(options["model"])
    for name in [name for name in REPORTS if options[name] is not None] or REPORTS:
        report, default = REPORTS[name]
        entries = options[name] or default
        # The runners have no labels, so they are files under PVC_DATA and no database.
        report(
            [data_folder() / file for file in entries] if name == "runners" else select_entries(entries),
            detector,
        )


if __name__ == "__main__":
    main()
