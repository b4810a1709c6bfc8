"""The first stage of a detector: where the beats are, and where there is only noise."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.detection.onnx_network import OnnxNetwork
from pvc_lightning.ecg.amplitude import normalise_amplitude
from pvc_lightning.ecg.conditioning import Conditioning
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans

_NOISE_STEP = 32
_NOISE_SMOOTHING_S = 4.5
_NOISE_THRESHOLD = 0.6
# A few seconds that look like ECG between two stretches of noise are noise too.
_NOISE_JOINS_S = 6.0


@dataclass(frozen=True)
class FinderSettings:
    """How to run a network that maps ``(1, 1, samples)`` to ``(1, maps, samples)`` heights from 0 to 1.

    Attributes:
        conditioning: Its rate and band.
        peaks: Turns its first map into beats.
        marks_noise: Whether its second map is the chance that there is noise and no ECG.
    """

    conditioning: Conditioning
    peaks: PeakPicker
    marks_noise: bool

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> Self:
        """The inverse of ``dataclasses.asdict``."""
        conditioning, peaks = Conditioning(**content["conditioning"]), PeakPicker(**content["peaks"])
        return cls(conditioning, peaks, bool(content["marks_noise"]))


@dataclass(frozen=True, eq=False)
class Found:
    """What a finder sees, in samples of its conditioned input.

    Attributes:
        positions: ``(beats,)`` rising and fractional.
        confidence: ``(beats,)`` from 0 to 1.
        noise: ``(stretches, 2)`` spans of pure noise. Beats within them are not left out.
    """

    positions: np.ndarray
    confidence: np.ndarray
    noise: np.ndarray


class BeatFinder:
    """Finds beats in a conditioned signal.

    Args:
        settings: From the detector folder.
        onnx: The network.
        threshold: Overrides that of the settings, for a classifier that weeds out false beats itself.
    """

    def __init__(self, settings: FinderSettings, onnx: bytes, threshold: float | None = None) -> None:
        self.settings = settings
        self._peaks = settings.peaks if threshold is None else replace(settings.peaks, threshold=threshold)
        self._network = OnnxNetwork(onnx)

    def find(self, signal: np.ndarray) -> Found:
        """Search ``(samples,)`` of a signal that ``settings.conditioning`` has given."""
        fs = self.settings.conditioning.fs
        maps = self._network(normalise_amplitude(signal)[None, None])[0]
        noise = _noise_spans(maps[1], fs) if self.settings.marks_noise else NO_SPANS
        return Found(*self._peaks.pick(maps[0], fs), noise)


def _noise_spans(chance: np.ndarray, fs: float) -> np.ndarray:
    smooth = uniform_filter1d(chance[::_NOISE_STEP], round(_NOISE_SMOOTHING_S * fs / _NOISE_STEP) | 1)
    spans = np.minimum(find_spans(smooth > _NOISE_THRESHOLD) * _NOISE_STEP, len(chance))
    return merge_spans(spans, _NOISE_JOINS_S * fs)
