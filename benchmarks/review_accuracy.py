"""What the answers of a review put right. No person takes part: each answer is taken from the reference labels."""

import argparse
from collections import defaultdict

import numpy as np

from pvc_lightning.databases.splits import select_entries
from pvc_lightning.detection import Detector
from pvc_lightning.ecg._nearest import find_nearest
from pvc_lightning.ecg.beats import Beats
from pvc_lightning.review import Review
from pvc_lightning.scoring.beat_by_beat import BeatScore, score_beats
from pvc_lightning.scoring.comparison import EC57

ANSWERS = (0, 10, 25, 50)


def look_up(reference: Beats, sample: int, fs: float) -> str:
    """The class of the reference beat at that sample, or "none"."""
    (nearest,) = find_nearest(reference.samples, np.array([sample]), EC57.tolerance_s * fs)
    return str(reference[nearest : nearest + 1].classes[0]) if nearest >= 0 else "none"


def answer_questions(review: Review, reference: Beats, counts, slips: float = 0, seed: int = 0):
    """The beats after each count of answers. With the chance ``slips``, an answer is another of N, S and V."""
    rng = np.random.default_rng(seed)
    for given in range(max(counts) + 1):
        found = review.detection
        if given in counts:
            yield Beats(found.samples, found.labels)
        if given < max(counts) and (sample := review.ask()) is not None:
            label = look_up(reference, sample, found.fs)
            if rng.random() < slips:
                label = str(rng.choice([other for other in "NSV" if other != label]))
            review.answer(sample, label)


def correct_least_certain(found, reference: Beats, counts):
    """The beats after each count of the least certain rows has been corrected, and nothing else."""
    order = np.argsort(found.probabilities.max(axis=1), kind="stable")
    for count in counts:
        labels = found.labels.astype("U4")
        labels[order[:count]] = [
            look_up(reference, sample, found.fs) for sample in found.samples[order[:count]]
        ]
        yield Beats(found.samples[labels != "none"], labels[labels != "none"])


def main() -> None:
    """Print a table of gross V and S F1 by EC57."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", nargs="?", default="mitdb:ds2", help="default: mitdb:ds2")
    parser.add_argument("--model", help="a detector folder (default: the shipped one)")
    parser.add_argument("--leads", type=int, default=1, help="default: 1")
    arguments = parser.parse_args()
    detector, scores = Detector.load(arguments.model), defaultdict(lambda: [BeatScore()] * len(ANSWERS))
    for seed, source in enumerate(select_entries(arguments.records)):
        signal = source.database.read_record(source.record, arguments.leads).signal.T
        marks = source.database.read_annotations(source.record)
        review, erring = (Review(signal, source.fs, detector) for _ in range(2))
        ways = {
            "Correcting the least certain rows": correct_least_certain(
                review.detection, marks.beats, ANSWERS
            ),
            "Answering the questions": answer_questions(review, marks.beats, ANSWERS),
            "The same, with one answer in twenty wrong": answer_questions(
                erring, marks.beats, ANSWERS, 0.05, seed
            ),
        }
        for way, stages in ways.items():
            own = [score_beats(marks, beats, source.fs, len(signal)) for beats in stages]
            scores[way] = [total + score for total, score in zip(scores[way], own, strict=True)]
    print("The answers are taken from the reference labels.")
    print(f"| V F1; S F1, % | {ANSWERS[0]} answers a record | {' | '.join(map(str, ANSWERS[1:]))} |")
    print("|---" * (len(ANSWERS) + 1) + "|")
    for way, totals in scores.items():
        print(f"| {way} | {' | '.join(f'{100 * each.v.f1:.2f}; {100 * each.s.f1:.1f}' for each in totals)} |")


if __name__ == "__main__":
    main()
