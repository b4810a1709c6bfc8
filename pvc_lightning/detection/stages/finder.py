"""The first stage of a detector: where the beats are, and where there is only noise or fibrillation."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import binary_dilation, uniform_filter1d

from pvc_lightning.detection._rules import RULES
from pvc_lightning.detection.stages.onnx_network import OnnxNetwork
from pvc_lightning.ecg.amplitude import BLOCK, normalise_amplitude
from pvc_lightning.ecg.beats import ANY_BEAT
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans, within_spans
from pvc_lightning.ecg.stitching import hop_of, stitch
from pvc_lightning.errors import InputError
from pvc_lightning.io.limits import MAX_CHANNELS, MAX_FS

# The reach of the running amplitude, the network and the noise rule, one after the other.
_REACH_S = 26.0
_FURTHER_REACH_S = 14.0  # of the layers and the rule that mark fibrillation
_SAME_BEAT_S = 0.15
# The maps of noise and fibrillation change slowly, so only one sample of so many is looked at.
_CHANCE_STEP = 32
_NOISE_SMOOTHING_S, _FIBRILLATION_SMOOTHING_S = 4.5, 9.0
# A stretch starts where the finder is sure of it, and spreads for a few seconds over what it has doubts about.
_SURELY_NOISE, _SURELY_FIBRILLATION, _MAYBE = 0.7, 0.6, 0.25
_AMID_NOISE_S = 16.0
_SPREADS_S = 8.0
_JOINS_S = 3.0


@dataclass(frozen=True)
class FinderSettings:
    """How to run a network that maps ``(batch, leads, samples)`` to ``(batch, maps, samples)`` heights.

    Attributes:
        preparation: Its rate and band.
        events: What each map marks: ``QRS`` alone, or ``V``, ``S`` or both.
        pickers: For each of them, what turns it into beats.
        marks_noise: Whether a last map is the chance that there is noise and no ECG.
        n_leads: Its input has the one lead this many times.
        window: The samples that it takes at a time, or None for any number.
        context: The channels of the patient's usual beat and rhythm that it takes under the leads.
        marks_fibrillation: Whether the map after those of events is the chance of ventricular fibrillation.
        rules: The names of the rules on the signal that a detector applies around it.
    """

    preparation: Preprocessing
    events: tuple[str, ...]
    pickers: tuple[PeakPicker, ...]
    marks_noise: bool = False
    n_leads: int = 1
    window: int | None = None
    context: PatientContext | None = None
    marks_fibrillation: bool = False
    rules: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if unknown := [name for name in self.rules if name not in RULES]:
            raise InputError(
                f"the detector names the rule {unknown[0]!r:.40}; this release has {', '.join(RULES)}"
            )
        if sorted(self.events) not in ([ANY_BEAT], ["S"], ["V"], ["S", "V"]) or len(self.pickers) != len(
            self.events
        ):
            raise InputError(
                f"a detector needs a map of QRS, or one each of V or S, not of {', '.join(self.events)}"
            )
        if not 1 <= self.n_leads <= MAX_CHANNELS or not (
            self.window is None or 1 <= self.window <= 600 * self.fs
        ):
            raise InputError("a finder needs one or more leads, and a window of up to ten minutes")

    @property
    def fs(self) -> float:
        """The rate that it works at, in Hz."""
        return working_rate(self.preparation)

    @property
    def ectopic_only(self) -> bool:
        """Whether it leaves the normal beats out."""
        return ANY_BEAT not in self.events


@dataclass(frozen=True, eq=False)
class Found:
    """What a finder sees, in samples of a prepared signal.

    Attributes:
        positions: ``(beats,)`` rising and fractional.
        confidence: ``(beats,)`` the heights of their peaks.
        maps: ``(beats,)`` the number of the map that each is from.
        noise: ``(stretches, 2)`` spans of pure noise or fibrillation. Beats within them are not left out.
        chances: ``(2, samples)`` of ventricular fibrillation and of noise, if the first is marked.
    """

    positions: np.ndarray
    confidence: np.ndarray
    maps: np.ndarray
    noise: np.ndarray
    chances: np.ndarray = field(default_factory=lambda: np.empty((2, 0)))


class BeatFinder:
    """Finds beats in a prepared signal.

    Args:
        settings: From the detector folder.
        onnx: The network.
        threshold: Overrides that of the settings, for a classifier that weeds out false beats itself.

    Attributes:
        reach_s: How far from a beat the signal can bear on it.
        pickers: Those of the settings, with ``threshold``.
    """

    def __init__(self, settings: FinderSettings, onnx: bytes, threshold: float | None = None) -> None:
        self.settings = settings
        self.reach_s = (
            _REACH_S
            + _FURTHER_REACH_S * settings.marks_fibrillation
            + 2 * (settings.window or 0) / settings.fs
        )
        if settings.context is not None:
            self.reach_s += 2 * settings.context.span_s
        self.pickers = [
            each if threshold is None else replace(each, threshold=threshold) for each in settings.pickers
        ]
        self._network = OnnxNetwork(onnx)

    def compute_maps(self, signal: np.ndarray, offset: int = 0) -> tuple[np.ndarray, int]:
        """The network's ``(maps, samples)`` for the arguments of ``find``, and the sample at which they start."""
        settings, fs = self.settings, self.settings.fs
        skipped = -offset % BLOCK
        inputs = np.repeat(normalise_amplitude(signal[skipped:])[None], settings.n_leads, axis=0)
        if settings.context is not None:
            further = -(offset + skipped) % hop_of(settings.context.span(fs))
            inputs, skipped = settings.context.add_to_signal(inputs[:, further:], fs), skipped + further
        if settings.window is None:
            maps = self._network(inputs[None])[0]
        else:
            further = -(offset + skipped) % hop_of(settings.window)
            maps, skipped = stitch(self._network, inputs[:, further:], settings.window), skipped + further
        return maps, skipped

    def find(self, signal: np.ndarray, offset: int = 0) -> Found:
        """Search ``(samples,)`` that start ``offset`` samples into the prepared lead.

        Blocks and windows are laid as they are in the whole lead, so the first few samples may be passed over.
        """
        settings, fs = self.settings, self.settings.fs
        maps, skipped = self.compute_maps(signal, offset)
        picked = [picker.pick(heatmap, fs) for picker, heatmap in zip(self.pickers, maps, strict=False)]
        positions, heights = map(np.concatenate, zip(*picked, strict=True))
        numbers = np.repeat(np.arange(len(picked)), [len(own) for own, _ in picked])
        kept = _one_for_each_beat(positions, heights, _SAME_BEAT_S * fs) if len(picked) > 1 else slice(None)
        # What is either noise or fibrillation holds no beats, even where the network cannot say which.
        chances, noise = maps[len(picked) :], NO_SPANS
        if settings.marks_noise:
            beatless = chances[:, ::_CHANCE_STEP].sum(axis=0)
            noise = (
                _stretches(
                    beatless,
                    _NOISE_SMOOTHING_S,
                    _SURELY_NOISE,
                    maps.shape[1],
                    fs,
                    settings.marks_fibrillation,
                )
                + skipped
            )
        found = Found(
            _snap_to_extremes(signal, positions[kept] + skipped), heights[kept], numbers[kept], noise
        )
        if settings.marks_fibrillation:
            return replace(found, chances=np.pad(chances, ((0, 2 - len(chances)), (skipped, 0))))
        return found

    def find_fibrillation(
        self, found: Sequence[Found], dead: Sequence[np.ndarray], offset: int = 0
    ) -> np.ndarray:
        """Spans of ventricular fibrillation, by the mean over the leads that are neither noise nor ``dead`` there."""
        if not self.settings.marks_fibrillation:
            return NO_SPANS
        first, length, fs = -offset % _CHANCE_STEP, found[0].chances.shape[1], self.settings.fs
        chances = np.stack([each.chances[:, first::_CHANCE_STEP] for each in found])
        is_live = np.stack([~within_spans(spans, np.arange(first, length, _CHANCE_STEP)) for spans in dead])
        weights = is_live * np.square(1 - chances[:, 1]) + 1e-6
        fibrillation, noise = (chances * weights[:, None]).sum(axis=0) / weights.sum(axis=0)
        # Noise that goes on for long looks like fibrillation now and then.
        surely = _SURELY_FIBRILLATION + uniform_filter1d(noise, round(_AMID_NOISE_S * fs / _CHANCE_STEP) | 1)
        return (
            _stretches(fibrillation, _FIBRILLATION_SMOOTHING_S, surely, length - first, fs, is_sharp=True)
            + first
        )


def working_rate(preparation: Preprocessing) -> float:
    """The rate that a preparation gives. A detector must not work at each recording's own."""
    if preparation.fs is None or not 1 <= preparation.fs <= MAX_FS:
        raise InputError(f"a stage of a detector needs a rate of up to {MAX_FS:,} Hz, not {preparation.fs}")
    return preparation.fs


def _one_for_each_beat(positions: np.ndarray, heights: np.ndarray, distance: float) -> np.ndarray:
    """Indices in time order, less the lower of two peaks that two maps have put on one beat."""
    order = np.argsort(positions, kind="stable")
    near, later_wins = np.diff(positions[order]) < distance, np.diff(heights[order]) > 0
    return np.delete(order, np.flatnonzero(near) + ~later_wins[near])


def _snap_to_extremes(signal: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Move each position to the vertex of the parabola through its three nearest samples, if that is as near."""
    samples = np.rint(positions).astype(np.int64)
    before, at, after = (signal.take(samples + offset, mode="clip") for offset in (-1, 0, 1))
    slope, bend = (after - before) / 2, 2 * at - before - after
    near = np.abs(slope) < np.abs(bend)
    return np.where(near, samples + slope / np.where(near, bend, 1), positions).clip(0, len(signal) - 1)


def _stretches(
    chance: np.ndarray, smoothing_s: float, surely: float | np.ndarray, length: int, fs: float, is_sharp: bool
) -> np.ndarray:
    """Spans of samples, from a chance at each step. A sharp one also says where they start and stop."""
    steps_per_s = fs / _CHANCE_STEP
    smooth = uniform_filter1d(chance, round(smoothing_s * steps_per_s) | 1)
    if not (smooth > surely).any():
        return NO_SPANS
    marked = binary_dilation(
        smooth > surely, iterations=round(_SPREADS_S * steps_per_s), mask=smooth > _MAYBE
    )
    spans = find_spans(marked)
    for span in spans if is_sharp else ():
        (inside,) = np.nonzero(chance[slice(*span)] > _MAYBE)
        trimmed = span[0] + inside[[0, -1]] + [-1, 2] if len(inside) else span
        span[:] = np.where(span % len(chance), np.clip(trimmed, *span), span)
    return merge_spans(np.minimum(spans * _CHANCE_STEP, length), _JOINS_S * fs)
