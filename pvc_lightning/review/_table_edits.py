"""Takes in a table of beats that a person has edited in a spreadsheet."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from pvc_lightning.detection import outputs
from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.ecg._nearest import find_nearest
from pvc_lightning.ecg.beats import Beats
from pvc_lightning.io._fingerprints import hash_content
from pvc_lightning.io.formats.beat_table import read_beat_rows, read_other_columns
from pvc_lightning.io.formats.text.numbers import read_decimal
from pvc_lightning.review._decisions import SAME_BEAT_S
from pvc_lightning.review._edits import NO_BEAT, NotesBySample, TableEdit, group_by_label

_PROBABILITIES = ("p_n", "p_s", "p_v")
# Probabilities that a spreadsheet has rounded to two decimals sum to 1 within this.
_ROUNDING = 0.02


@dataclass(frozen=True, eq=False)
class EditedTable:
    """The table as a person saved it.

    Attributes:
        samples: ``(beats,)`` rising positions.
        labels: ``(beats,)``.
        columns: The text of each beat in each other column, by heading.
        sha256: The hash of the file.
    """

    samples: np.ndarray
    labels: np.ndarray
    columns: dict[str, list[str]]
    sha256: str

    @classmethod
    def read(cls, path: Path, fs: float, n_samples: int) -> Self:
        """Read the table, or refuse it with the line that is at fault."""
        # First, so that a table that is saved again meanwhile cannot pass for the one that was read.
        sha256 = hash_content(path)
        beats = read_beat_rows(path, fs, n_samples)
        labels = np.array([label for label, _ in beats.values()], "U1")
        columns = read_other_columns([row for _, row in beats.values()])
        return cls(np.array(list(beats), np.int64), labels, columns, sha256)

    def as_edit(self, written: Beats) -> TableEdit:
        """What the person changed in the table that had those beats."""
        _, ours, theirs = np.intersect1d(self.samples, written.samples, return_indices=True)
        is_changed = np.ones(len(self.samples), bool)
        is_changed[ours[self.labels[ours] == written.symbols[theirs]]] = False
        beats = dict(group_by_label(self.samples[is_changed], self.labels[is_changed]))
        if deleted := np.setdiff1d(written.samples, self.samples).tolist():
            beats[NO_BEAT] = deleted
        notes = {
            heading: [
                (sample, text) for sample, text in zip(self.samples.tolist(), cells, strict=True) if text
            ]
            for heading, cells in self.columns.items()
            if heading.casefold() not in (*_PROBABILITIES, outputs.LABELLED_BY)
        }
        return TableEdit(beats, notes, self.sha256)

    def restore(self, written: Beats, fs: float) -> BeatTable:
        """The table before the edits: those beats, with the detector's probabilities where their rows survive."""
        table = BeatTable.from_labels(written.samples, written.symbols, fs)
        columns = {heading.casefold(): cells for heading, cells in self.columns.items()}
        if set(_PROBABILITIES) <= set(columns):
            numbers = np.array(
                [[float(read_decimal(cell) or 0) for cell in columns[name]] for name in _PROBABILITIES]
            ).T
            _, ours, theirs = np.intersect1d(self.samples, written.samples, return_indices=True)
            numbers, totals = numbers[ours], numbers[ours].sum(axis=1)
            is_intact = (np.abs(totals - 1) < _ROUNDING) & (numbers >= 0).all(axis=1)
            is_intact &= numbers.argmax(axis=1) == table.probabilities[theirs].argmax(axis=1)
            table.probabilities[theirs[is_intact]] = numbers[is_intact] / totals[is_intact, None]
        return table


def place_notes(notes: NotesBySample, samples: np.ndarray, fs: float) -> outputs.Notes:
    """A person's columns, with a cell for each of those beats. The log keeps a note whose beat has been deleted."""
    columns = {}
    for heading, cells in notes.items():
        column = columns[heading] = [""] * len(samples)
        rows = find_nearest(samples, np.array([sample for sample, _ in cells], np.int64), SAME_BEAT_S * fs)
        for row, (_, text) in zip(rows.tolist(), cells, strict=True):
            if row >= 0:
                column[row] = text
    return columns
