"""The pairs of pairs.yaml, and the CSV that `pvc compare` wrote for each."""

import csv
from dataclasses import dataclass

import yaml

from benchmarks.comparison.kept import HERE
from pvc_lightning.scoring._resampling import Difference

FIGURES = ("f1", "auprc")


@dataclass(frozen=True)
class Outcome:
    """One class of a pair, as the rows of the CSV for the idea and for its baseline."""

    pair: "Pair"
    idea: dict[str, str]
    baseline: dict[str, str]

    @property
    def label(self):
        """The class."""
        return self.idea["class"]

    @property
    def differences(self):
        """The idea less its baseline, by figure."""
        parts = ("diff", "diff_low", "diff_high", "p")
        numbers = {figure: [float(self.idea[f"{figure}_{part}"]) for part in parts] for figure in FIGURES}
        return {
            figure: Difference(value, (low, high), p) for figure, (value, low, high, p) in numbers.items()
        }


@dataclass(frozen=True)
class Pair:
    """One of the papers' ideas, and what it is set against.

    Attributes:
        name: For `measure`, and of its file.
        paper: Whose idea it is.
        title: The two sides in words.
        idea: The name of the arm that has it.
        baseline: The name of the arm that lacks it.
        classes: The classes that are compared.
        database: The database that they are compared on, or ``overall``.
    """

    name: str
    paper: str
    title: str
    idea: str
    baseline: str
    classes: list[str]
    database: str

    @property
    def file(self):
        """Where its CSV is kept."""
        return HERE.parent / "results" / f"{self.name}.csv"

    def read_outcomes(self):
        """An outcome for each class."""
        with self.file.open(encoding="utf-8-sig", newline="") as file:
            rows = [row for row in csv.DictReader(file) if row["database"] == self.database]
        # Only the idea's rows name a group that they are set against.
        sides = {(row["class"], bool(row["against"])): row for row in rows}
        return [Outcome(self, sides[label, True], sides[label, False]) for label in self.classes]


_LISTED = yaml.safe_load((HERE / "pairs.yaml").read_text(encoding="utf-8"))
ARMS = _LISTED["arms"]
PAIRS = [Pair(f"pairs/{name}", **fields) for name, fields in _LISTED["pairs"].items()]
