"""What TemplateNet and RhythmNet each take and give. Training, export and detection all ask these objects."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pvc_lightning.ecg.inputs import beat_context, rhythm_context
from pvc_lightning.ecg.inputs.beat_context import N_WAVES, WINDOW
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, tile_sequences
from pvc_lightning.ecg.inputs.usual_beat import UsualBeats, tile_with_memory


class SequenceInputs:
    """TemplateNet's inputs: sequences of beats in one lead, each beat compared with its sequence's template.

    Attributes:
        takes_several_leads: Whether the inputs have an axis of leads, and say where each lead is unreadable.
        takes_beats_at_rest: Whether each sequence is also compared with beats from when the patient was at rest.
        gives_af: Whether a logit of atrial fibrillation follows those of N, S, V and "not a beat".
    """

    takes_several_leads = takes_beats_at_rest = gives_af = False

    def shapes(self, n_beats: int, n_leads: int = 1) -> list[tuple[int, ...]]:
        """The shapes of the waves and the features of one sequence."""
        return [(n_beats, N_WAVES, WINDOW), (n_beats, beat_context.N_FEATURES)]

    def tile(self, parts: Iterable[CutBeats], n_beats: int) -> Iterator[tuple]:
        """Cover a stream of beats with sequences. Yield them, the beats that each labels, and any beats at rest."""
        return tile_sequences(parts, n_beats)

    def describe(self, beats: CutBeats, at_rest: UsualBeats | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The network's waves and features for ``(sequences, beats)``. Of several leads, it gets the first."""
        has_leads = beats.windows.ndim == 4
        return beat_context.describe_beats(
            replace(beats, windows=beats.windows[:, :, 0]) if has_leads else beats
        )


class RhythmInputs(SequenceInputs):
    """RhythmNet's inputs: the same in any number of leads, with the patient's beat and rate at rest."""

    takes_several_leads = takes_beats_at_rest = gives_af = True

    def shapes(self, n_beats: int, n_leads: int = 1) -> list[tuple[int, ...]]:
        return [(n_leads, n_beats, N_WAVES, WINDOW), (n_leads, n_beats, rhythm_context.N_FEATURES)]

    def tile(self, parts: Iterable[CutBeats], n_beats: int) -> Iterator[tuple]:
        return tile_with_memory(parts, n_beats)

    def describe(self, beats: CutBeats, at_rest: UsualBeats | None = None) -> tuple[np.ndarray, np.ndarray]:
        assert at_rest is not None
        return rhythm_context.describe_leads(beats, at_rest)


def choose_inputs(rhythm: bool) -> SequenceInputs:
    """The inputs that the setting ``rhythm`` of a config or a detector folder stands for."""
    return RhythmInputs() if rhythm else SequenceInputs()
