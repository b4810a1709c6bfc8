"""Runs TemplateNet or RhythmNet, which label each beat in the light of those around it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, softmax

from pvc_lightning.detection.result import CLASSES
from pvc_lightning.detection.stages.classifier import BeatClassifier
from pvc_lightning.detection.stages.finder import Found
from pvc_lightning.detection.stages.onnx_network import OnnxNetwork
from pvc_lightning.ecg.inputs._sequence_inputs import SequenceInputs, choose_inputs
from pvc_lightning.ecg.inputs.beat_context import cut_windows
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, sequence_hop
from pvc_lightning.ecg.inputs.usual_beat import BLOCK_BEATS, UsualBeats
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.errors import InputError

# The logits of N, S, V and "not a beat". RhythmNet's logit of atrial fibrillation follows them.
_N_ANSWERS = len(CLASSES) + 1


@dataclass(frozen=True)
class Thresholds:
    """The network's probability that each call needs against its rival; 0.5 takes the network at its word.

    Args:
        s: For S rather than N.
        v: For V rather than N.
        beat: For a beat rather than none.
        af: What an episode of atrial fibrillation must reach.
        temperature: What the logits of N, S and V are divided by first. It does not bear on ``beat`` or ``af``.
    """

    s: float = 0.5
    v: float = 0.5
    beat: float = 0.5
    af: float = 0.5
    temperature: float = 1.0

    def __post_init__(self) -> None:
        if not all(0 < value < 1 for value in (self.s, self.v, self.beat, self.af)):
            raise InputError(f"thresholds must lie between 0 and 1, unlike {self}")
        if not 0 < self.temperature < np.inf:
            raise InputError(f"the temperature must be above 0, not {self.temperature}")

    def weights(self, classes: Sequence[str]) -> np.ndarray:
        """What to multiply those classes' probabilities by, so that the highest is the call."""
        needed = np.array([{"S": self.s, "V": self.v}.get(name, 0.5) for name in classes])
        return (1 - needed) / needed

    def decide(self, logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn ``(beats, 4 or more)`` logits, of which the first are N, S, V and "not a beat", into verdicts.

        Returns:
            ``(beats, 3)`` probabilities of N, S and V, weighted so that the highest is the call; and
            ``(beats,)`` whether each is a beat at all.
        """
        logits = logits[:, :_N_ANSWERS]
        # The floor keeps every class's odds above zero, so that they have a logarithm.
        odds = np.exp(np.maximum(logits - logits.max(axis=1, keepdims=True), -80), dtype=np.float64)
        class_odds = odds[:, : len(CLASSES)]
        is_beat = class_odds.sum(axis=1) >= self.beat * odds.sum(axis=1)
        tempered = class_odds if self.temperature == 1 else softmax(np.log(class_odds) / self.temperature, 1)
        weighted = tempered * self.weights(CLASSES)
        return weighted / weighted.sum(axis=1, keepdims=True), is_beat


@dataclass(frozen=True)
class TemplateSettings:
    """How to run a network that labels sequences of beats.

    Attributes:
        preparation: Its rate and band.
        sequence_beats: How many beats it sees at once.
        thresholds: Turn its logits into calls.
        candidate_threshold: The finder's threshold in training. None if it trained on reference beats, and so
            knows neither false beats nor a finder's confidence.
        rhythm: Whether it has RhythmNet's inputs and outputs in place of TemplateNet's.
    """

    preparation: Preprocessing
    sequence_beats: int
    thresholds: Thresholds
    candidate_threshold: float | None
    rhythm: bool = False

    def __post_init__(self) -> None:
        if not 8 <= self.sequence_beats <= 1024:
            raise InputError(f"sequence_beats must be from 8 to 1,024, not {self.sequence_beats}")

    @property
    def inputs(self) -> SequenceInputs:
        """What the network takes and gives."""
        return choose_inputs(self.rhythm)


class TemplateClassifier(BeatClassifier):
    """Labels overlapping sequences of beats, and weeds out the false ones if it has learnt to."""

    def __init__(self, settings: TemplateSettings, onnx: bytes) -> None:
        self.preparation, self.candidate_threshold = settings.preparation, settings.candidate_threshold
        self._inputs = settings.inputs
        self.takes_several_leads = self._inputs.takes_several_leads
        self.af_threshold = settings.thresholds.af if self._inputs.gives_af else None
        self.cycle_beats = math.lcm(sequence_hop(settings.sequence_beats), BLOCK_BEATS)
        self._settings = settings
        self._network = OnnxNetwork(onnx)

    def cut(self, signal: np.ndarray, found: Found) -> np.ndarray:
        return cut_windows(signal, found.positions)

    def batches(self, parts: Iterable[CutBeats]) -> Iterator[tuple]:
        return self._inputs.tile(parts, self._settings.sequence_beats)

    def classify(
        self, beats: CutBeats, wanted: np.ndarray, usual: UsualBeats | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        logits = self._logits(beats, usual)[wanted]
        probabilities, is_beat = self._settings.thresholds.decide(logits)
        is_beat |= self.candidate_threshold is None
        return beats.times_s[wanted][is_beat], np.hstack([probabilities, expit(logits[:, _N_ANSWERS:])])[
            is_beat
        ]

    def probabilities(
        self, beats: CutBeats, wanted: np.ndarray, usual: UsualBeats | None = None
    ) -> np.ndarray:
        return self._settings.thresholds.decide(self._logits(beats, usual)[wanted])[0]

    def _logits(self, beats: CutBeats, usual: UsualBeats | None) -> np.ndarray:
        if self.candidate_threshold is None:
            # It trained on reference beats, of which none is in doubt.
            beats = replace(beats, confidence=np.ones_like(beats.confidence), in_leads=beats.in_leads * 0 + 1)
        return self._network(*self._inputs.describe(beats, usual))
