"""Runs the networks that label one beat at a time, from a window around it or from its features."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from pvc_lightning.detection.result import CLASSES
from pvc_lightning.detection.stages.classifier import BeatClassifier
from pvc_lightning.detection.stages.finder import Found, working_rate
from pvc_lightning.detection.stages.onnx_network import OnnxNetwork
from pvc_lightning.ecg.inputs.beat_inputs import BeatInputs
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, sequence_hop, tile_sequences
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.errors import InputError
from pvc_lightning.io.limits import MAX_CHANNELS

_LONGEST_S = 600


@dataclass(frozen=True)
class WindowSettings:
    """How to run a network that maps ``(beats, channels, samples)`` to ``(beats, classes)`` logits.

    Attributes:
        preparation: Its rate and band.
        window: What is cut around each beat.
        classes: The class of each logit.
        n_leads: Its input has the one lead this many times.
        feature_context_s: If set, its input is not the window but the ten features over this time.
        context: What it is told of the patient's usual beat and rhythm.
    """

    preparation: Preprocessing
    window: BeatWindow
    classes: tuple[str, ...]
    n_leads: int = 1
    feature_context_s: float | None = None
    context: PatientContext | None = None

    def __post_init__(self) -> None:
        if len(set(self.classes) & set(CLASSES)) != len(self.classes):
            raise InputError(f"a detector's classes are N, S and V, not {', '.join(self.classes)}")
        if not 1 <= self.n_leads <= MAX_CHANNELS or self.span_s > _LONGEST_S:
            raise InputError("a classifier needs one or more leads, and a window of up to ten minutes")
        self.inputs.shape(self.n_leads, working_rate(self.preparation))

    @property
    def inputs(self) -> BeatInputs:
        """What the network sees of a beat."""
        return BeatInputs(self.window, self.context, self.feature_context_s)

    @property
    def length(self) -> int:
        """Samples in a window."""
        return self.window.length_at(working_rate(self.preparation))

    @property
    def span_s(self) -> float:
        """How much of the signal bears on one input."""
        return self.feature_context_s or self.length / working_rate(self.preparation)


class WindowClassifier(BeatClassifier):
    """Gives each beat its most probable class. A class that the network lacks has probability 0."""

    def __init__(self, settings: WindowSettings, onnx: bytes) -> None:
        self.preparation, self.reach_s = settings.preparation, settings.span_s
        self._settings, self._inputs, self._fs = settings, settings.inputs, working_rate(settings.preparation)
        self._network = OnnxNetwork(onnx)
        if settings.context is not None:
            self.cycle_beats = sequence_hop(settings.context.sequence_beats)

    def cut(self, signal: np.ndarray, found: Found) -> np.ndarray:
        return self._inputs.cut(signal[None], found.positions, self._fs)

    def batches(self, parts: Iterable[CutBeats]) -> Iterator[tuple[CutBeats, np.ndarray]]:
        if self._inputs.context is None:
            return super().batches(parts)
        return (
            (sequences[row : row + 1], wanted[row : row + 1])
            for sequences, wanted in tile_sequences(parts, self._inputs.context.sequence_beats)
            for row in range(len(wanted))
        )

    def classify(self, beats: CutBeats, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # It trained on reference beats, of which none is in doubt.
        windows = np.repeat(beats.windows, self._settings.n_leads, axis=-2)
        beats = replace(beats, windows=windows, confidence=np.ones_like(beats.confidence))
        logits = self._network(self._inputs.describe(beats, wanted, self._fs))
        probabilities = np.zeros((len(logits), len(CLASSES)))
        probabilities[:, [CLASSES.index(name) for name in self._settings.classes]] = softmax(
            logits.astype(float), 1
        )
        return beats.times_s[wanted], probabilities
