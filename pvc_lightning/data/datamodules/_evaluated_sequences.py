"""Finds the sequence in which evaluation sees a beat, so that the beat can be explained in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch

from pvc_lightning.data.datasets.candidates import Candidates, cut_unseen
from pvc_lightning.data.datasets.excerpts import NOT_A_BEAT, UNCLASSIFIED, Excerpt, N, S, V
from pvc_lightning.ecg.inputs._sequence_inputs import SequenceInputs
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.usual_beat import UsualBeats
from pvc_lightning.explanation._labelled_ecg import NO_BEAT, LabelledEcg

_LABELS = {N: "N", S: "S", V: "V", NOT_A_BEAT: NO_BEAT, UNCLASSIFIED: "Q"}


@dataclass(frozen=True, eq=False)
class EvaluatedBeat:
    """One beat of a record, and the sequence that answers for it.

    Attributes:
        kind: What the network takes.
        ecg: The record, with the beats that the network is offered and their reference labels.
        number: Which of those beats it is.
        sequence: Which of them the network sees with it.
        at_rest: The beats at rest of that one sequence, if the network takes any.
        is_missed: Whether the finder did not offer it, so that it has been put in with a confidence of 0.
    """

    kind: SequenceInputs
    ecg: LabelledEcg
    number: int
    sequence: slice
    at_rest: UsualBeats | None
    is_missed: bool

    @cached_property
    def inputs(self) -> tuple[torch.Tensor, torch.Tensor]:
        """The network's waves and features for the sequence, as a batch of one."""
        return self.describe(self.ecg.beats[None, self.sequence])

    def describe(self, versions: CutBeats) -> tuple[torch.Tensor, torch.Tensor]:
        """The same for ``(versions, beats)`` versions of the sequence."""
        at_rest = None if self.at_rest is None else self.at_rest[[0] * len(versions)]
        waves, features = self.kind.describe(versions, at_rest)
        return torch.from_numpy(waves), torch.from_numpy(features)


def ecg_of_candidates(
    record: Excerpt, found: Candidates, leads: tuple[str, ...], mv_per_unit: np.ndarray | None
) -> LabelledEcg:
    """A record with the beats that were found in it, and their reference labels."""
    labels = np.array([_LABELS[number] for number in found.targets[:, 0].tolist()], str)
    peaks = np.rint(found.lead_positions).astype(np.int64)
    return LabelledEcg(record.signal, record.fs, leads, mv_per_unit, found.beats, peaks, labels)


def locate_in_sequences(
    record: Excerpt,
    ecg: LabelledEcg,
    positions: np.ndarray,
    tolerance: float,
    kind: SequenceInputs,
    length: int,
) -> list[EvaluatedBeat]:
    """Each position's beat, in its sequence of that length. If none is within ``tolerance`` samples, one is put in."""
    sequences, located = _list_sequences(ecg, kind, length), []
    for position in positions:
        distances = np.abs(ecg.beats.times_s * ecg.fs - position)
        if distances.min(initial=np.inf) <= tolerance:
            number = int(distances.argmin())
            located.append(EvaluatedBeat(kind, ecg, number, *sequences[number], is_missed=False))
        else:
            completed, number = _put_in(record, ecg, position)
            sequence, at_rest = _list_sequences(completed, kind, length)[number]
            located.append(EvaluatedBeat(kind, completed, number, sequence, at_rest, is_missed=True))
    return located


def _list_sequences(
    ecg: LabelledEcg, kind: SequenceInputs, length: int
) -> list[tuple[slice, UsualBeats | None]]:
    """For each beat in turn, the sequence that answers for it and that sequence's beats at rest."""
    listed = []
    for sequences, wanted, *at_rest in kind.tile([ecg.beats], length):
        for row, start in enumerate(np.searchsorted(ecg.beats.times_s, sequences.times_s[:, 0]).tolist()):
            own = slice(start, start + wanted.shape[1]), at_rest[0][[row]] if at_rest else None
            listed += [own] * wanted[row].sum()
    return listed


def _put_in(record: Excerpt, ecg: LabelledEcg, position: float) -> tuple[LabelledEcg, int]:
    """The ECG with a further beat at that position, and that beat's number."""
    number = int(np.searchsorted(ecg.beats.times_s * ecg.fs, position))
    unseen = cut_unseen(record, np.array([position]))
    if len(ecg.beats):
        unseen = replace(unseen, lost_s=ecg.beats.lost_s[[max(number - 1, 0)]])
    completed = replace(
        ecg,
        beats=CutBeats.join([ecg.beats[:number], unseen, ecg.beats[number:]]),
        peaks=np.insert(ecg.peaks, number, round(position), axis=0),
        labels=np.insert(ecg.labels, number, _LABELS[UNCLASSIFIED]),
    )
    return completed, number
