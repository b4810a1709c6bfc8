"""Runs the networks that label one beat at a time, from a window around it or from its features."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from pvc_lightning.detection.classifier import BeatClassifier
from pvc_lightning.detection.finder import Found, working_rate
from pvc_lightning.detection.onnx_network import OnnxNetwork
from pvc_lightning.detection.result import CLASSES
from pvc_lightning.ecg.beat_context import CutBeats
from pvc_lightning.ecg.features import measure_features
from pvc_lightning.ecg.preparation import Preparation
from pvc_lightning.ecg.windows import BeatWindow
from pvc_lightning.errors import InputError
from pvc_lightning.io.limits import MAX_CHANNELS

_LONGEST_S = 600


@dataclass(frozen=True)
class WindowSettings:
    """How to run a network that maps ``(beats, leads, samples)`` to ``(beats, classes)`` logits.

    Attributes:
        preparation: Its rate and band.
        window: What is cut around each beat.
        classes: The class of each logit.
        n_leads: Its input has the one lead this many times.
        feature_context_s: If set, its input is not the window but the ten features over this context.
    """

    preparation: Preparation
    window: BeatWindow
    classes: tuple[str, ...]
    n_leads: int = 1
    feature_context_s: float | None = None

    def __post_init__(self) -> None:
        if len(set(self.classes) & set(CLASSES)) != len(self.classes):
            raise InputError(f"a detector's classes are N, S and V, not {', '.join(self.classes)}")
        if not 1 <= self.n_leads <= MAX_CHANNELS or self.span_s > _LONGEST_S:
            raise InputError("a classifier needs one or more leads, and a window of up to ten minutes")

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
        self._settings = settings
        self._network = OnnxNetwork(onnx)

    def cut(self, signal: np.ndarray, found: Found) -> np.ndarray:
        settings = self._settings
        peaks = np.minimum(np.rint(found.positions).astype(np.int64), len(signal) - 1)
        if settings.feature_context_s is not None:
            features = measure_features(
                signal, peaks, working_rate(self.preparation), settings.feature_context_s
            )
            return features.astype(np.float32)
        padded = np.pad(signal, settings.length, mode="edge")[:, None]
        return settings.window.cut(padded, peaks + settings.length, settings.length)[:, 0]

    def classify(self, beats: CutBeats, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logits = self._network(np.repeat(beats.windows[wanted, None], self._settings.n_leads, axis=1))
        probabilities = np.zeros((len(logits), len(CLASSES)))
        probabilities[:, [CLASSES.index(name) for name in self._settings.classes]] = softmax(
            logits.astype(float), 1
        )
        return beats.times_s[wanted], probabilities
