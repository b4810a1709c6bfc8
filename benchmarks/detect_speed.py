"""Time and accuracy of our detector and three open QRS detectors, side by side on the same signals."""

import argparse
import os
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version

import neurokit2
import numpy as np
import sleepecg
from rich import box
from rich.console import Console
from rich.table import Table
from wfdb.processing import xqrs_detect

import pvc_lightning
from pvc_lightning.databases.opening import open_database
from pvc_lightning.ecg.beats import Annotations, Beats
from pvc_lightning.scoring.beat_by_beat import BeatScore, score_beats
from pvc_lightning.scoring.tables import percent

OURS, BASELINE = "pvc-lightning", "neurokit2"
WARM_UP_S = 60


def detect_ours(signal: np.ndarray, fs: float) -> Beats:
    """Find and label the beats."""
    detection = pvc_lightning.detect(signal, fs)
    return Beats(detection.samples, detection.labels)


def detect_neurokit2(signal: np.ndarray, fs: float) -> Beats:
    """Find the beats with ``ecg_clean`` and ``ecg_peaks``."""
    _, peaks = neurokit2.ecg_peaks(neurokit2.ecg_clean(signal, sampling_rate=fs), sampling_rate=fs)
    return _unlabelled(peaks["ECG_R_Peaks"])


def detect_sleepecg(signal: np.ndarray, fs: float) -> Beats:
    """Find the beats with ``detect_heartbeats``."""
    return _unlabelled(sleepecg.detect_heartbeats(signal, fs))


def detect_xqrs(signal: np.ndarray, fs: float) -> Beats:
    """Find the beats with XQRS."""
    return _unlabelled(xqrs_detect(signal, fs, verbose=False))


def _unlabelled(samples: np.ndarray) -> Beats:
    return Beats(np.asarray(samples, dtype=np.int64), np.full(len(samples), "N"))


# By the name of the package that each comes from.
DETECTORS: dict[str, Callable[[np.ndarray, float], Beats]] = {
    OURS: detect_ours,
    BASELINE: detect_neurokit2,
    "sleepecg": detect_sleepecg,
    "wfdb": detect_xqrs,
}


@dataclass(frozen=True, eq=False)
class Case:
    """One lead in memory, with its reference annotations."""

    signal: np.ndarray
    fs: float
    reference: Annotations


@dataclass(frozen=True)
class Pass:
    """One detector's pass over all records. CPU time is that of all threads."""

    wall_s: float
    cpu_s: float
    score: BeatScore


def time_pass(name: str, cases: list[Case]) -> Pass:
    """Run a detector on every case, and score it once the clocks have stopped."""
    wall_start, cpu_start = time.perf_counter(), time.process_time()
    found = [DETECTORS[name](case.signal, case.fs) for case in cases]
    wall_s, cpu_s = time.perf_counter() - wall_start, time.process_time() - cpu_start
    scores = (
        score_beats(case.reference, beats, case.fs, len(case.signal))
        for case, beats in zip(cases, found, strict=True)
    )
    return Pass(wall_s, cpu_s, sum(scores, BeatScore()))


def best_passes(names: list[str], cases: list[Case], repeats: int) -> dict[str, Pass]:
    """Each detector's quickest pass. They take turns, so that a busy spell slows them all alike."""
    for name in names:
        DETECTORS[name](cases[0].signal[: round(WARM_UP_S * cases[0].fs)], cases[0].fs)
    rounds = [{name: time_pass(name, cases) for name in names} for _ in range(repeats)]
    return {name: min((passes[name] for passes in rounds), key=lambda one: one.wall_s) for name in names}


def tabulate(passes: dict[str, Pass]) -> Table:
    """A Markdown table. The peers label no beats, so they have no V or S figures."""
    columns = ("Wall s", "CPU s", "Wall / NeuroKit2", "CPU / NeuroKit2", "QRS Se", "QRS +P", "V F1", "S F1")
    table = Table("Detector", *columns, box=box.MARKDOWN)
    for name, result in passes.items():
        times = [result.wall_s, result.cpu_s]
        times += [result.wall_s / passes[BASELINE].wall_s, result.cpu_s / passes[BASELINE].cpu_s]
        score = result.score
        accuracy = [
            score.qrs.se,
            score.qrs.ppv,
            *([score.v.f1, score.s.f1] if name == OURS else [None, None]),
        ]
        table.add_row(
            f"{name} {version(name)}", *(f"{value:.2f}" for value in times), *map(percent, accuracy)
        )
    return table


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", default="mitdb", help="a catalogue name or a folder (default: mitdb)")
    selection = parser.add_mutually_exclusive_group()
    selection.add_argument("--split", default="ds2", help="default: ds2")
    selection.add_argument("--records", nargs="+", help="these records instead of a split")
    parser.add_argument("--lead", help="the lead's name (default: the database's preferred one)")
    parser.add_argument(
        "--detectors", nargs="+", choices=DETECTORS, default=list(DETECTORS), help="default: all"
    )
    parser.add_argument("--repeats", type=int, default=3, help="default: 3")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")

    database = open_database(arguments.database)
    cases = []
    for name in arguments.records or database.split(arguments.split):
        record = database.read_record(name, arguments.lead or 1)
        cases.append(Case(record.signal[0].astype(float), record.fs, database.read_annotations(name)))

    names = [name for name in DETECTORS if name in (*arguments.detectors, BASELINE)]
    passes = best_passes(names, cases, arguments.repeats)
    hours = sum(len(case.signal) / case.fs for case in cases) / 3600
    print(f"{len(cases)} records of {database.name}, {hours:.1f} h.")
    print(
        f"Best of {arguments.repeats} on {os.cpu_count()} {platform.machine()} cores. EC57 gross figures, %."
    )
    Console(width=140).print(tabulate(passes))


if __name__ == "__main__":
    main()
