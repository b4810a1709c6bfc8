"""Stretches of signal with a heatmap of their events, for the networks that say where beats are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch

from pvc_lightning.data.datamodules.excerpt import ExcerptDataModule
from pvc_lightning.data.datasets.excerpts import CLASS_NUMBERS, Excerpt, V
from pvc_lightning.ecg.amplitude import normalise_amplitude
from pvc_lightning.ecg.beats import ANY_BEAT
from pvc_lightning.ecg.episodes import VF
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.peaks import draw_heatmap
from pvc_lightning.ecg.spans import NO_SPANS, span_samples
from pvc_lightning.errors import InputError

# Augmentation may shorten an excerpt, so a longer one is drawn.
_SPARE = 1.3
_GAIN_PROBABILITY = 0.8
_MOST_WINDOWS_OF_AN_EXCERPT = 3


class WindowBatch(NamedTuple):
    """Windows, padded with zeros to the longest.

    Attributes:
        inputs: ``(windows, channels, samples)``.
        targets: ``(windows, maps, samples)`` from 0 to 1.
        valid: ``(windows, 1 or maps, samples)``, False on the padding and where the labels do not tell.
        labels: ``(windows, maps of events)``, whether the window holds such an event.
    """

    inputs: torch.Tensor
    targets: torch.Tensor
    valid: torch.Tensor
    labels: torch.Tensor


class RecordBatch(NamedTuple):
    """A whole record as a batch of one.

    Attributes:
        inputs: ``(1, channels, samples)``.
        targets: ``(1, maps, samples)`` from 0 to 1.
        trial: The number of its case.
        events: The positions of each map's events.
        pvcs: The positions of its V beats.
        bag_samples: The length of the stretches that ``labels`` are of: a window, or all of a labelled record.
        labels: ``(stretches, maps of events)``, whether the stretch holds such an event.
    """

    inputs: torch.Tensor
    targets: torch.Tensor
    trial: int
    events: list[torch.Tensor]
    pvcs: torch.Tensor
    bag_samples: int
    labels: torch.Tensor


@dataclass(frozen=True)
class Heatmaps:
    """What a network is to draw.

    Args:
        events: A map for each: ``QRS`` for any beat, or classes such as ``V`` or ``SV``.
        sigma_s: Each event is a Gaussian of height 1 and this width.
        box: Make each event 1 for ``sigma_s`` on both sides and 0 elsewhere, in place of a Gaussian.
        noise: Add a last map, which is 1 where an augmentation has put noise in place of the ECG.
        fibrillation: Add a map before that, which is 1 in ventricular flutter and fibrillation. Their waves
            are then no beats, and records that are labelled only as a whole can train that map.
    """

    events: Sequence[str] = (ANY_BEAT,)
    sigma_s: float = 0.02
    box: bool = False
    noise: bool = False
    fibrillation: bool = False

    def __post_init__(self) -> None:
        known = all(name == ANY_BEAT or (name and set(name) <= set("NSV")) for name in self.events)
        if not self.events or not known or self.sigma_s <= 0:
            raise InputError("heatmaps need a sigma_s above 0, and events that are QRS or made of N, S and V")

    def __len__(self) -> int:
        return len(self.events) + self.fibrillation + self.noise

    def positions(self, excerpt: Excerpt) -> list[np.ndarray]:
        """Where the events of each map are."""
        if self.fibrillation:
            excerpt = excerpt.select_beats(~excerpt.within(VF, excerpt.positions))
        return [
            excerpt.positions
            if name == ANY_BEAT
            else excerpt.positions[np.isin(excerpt.classes, [CLASS_NUMBERS[letter] for letter in name])]
            for name in self.events
        ]

    def labels(self, excerpt: Excerpt) -> list[bool]:
        """Whether the excerpt holds each map's events: by its record's label if there is one, else by its beats."""
        if excerpt.record_classes is None:
            return [len(events) > 0 for events in self.positions(excerpt)]
        return [bool(excerpt.record_classes & set(name)) for name in self.events]

    def draw(self, excerpt: Excerpt, length: int) -> np.ndarray:
        """``(maps, length)`` targets."""
        maps = [draw_heatmap(events, length, self.sigma_s * excerpt.fs) for events in self.positions(excerpt)]
        if self.box:
            maps = [(heatmap >= np.exp(-0.5)).astype(np.float32) for heatmap in maps]
        if self.fibrillation:
            maps.append(np.zeros(length + 1, np.float32))
            maps[-1][np.minimum(span_samples(excerpt.episodes.get(VF, NO_SPANS)), length)] = 1
            maps[-1] = maps[-1][:length]
            maps[-1][slice(*excerpt.noise_only)] = 0
        if self.noise:
            maps.append(np.zeros(length, np.float32))
            maps[-1][slice(*excerpt.noise_only)] = 1
        return np.stack(maps)

    def known(self, excerpt: Excerpt) -> list[bool]:
        """Whether the labels tell each map. A record's label places no beat, and does not say where noise is."""
        by_beat = excerpt.record_classes is None or len(excerpt.positions) > 0
        return [by_beat] * len(self.events) + [True] * self.fibrillation + [by_beat] * self.noise


class WindowDataModule(ExcerptDataModule):
    """Random windows to train on, and whole records to evaluate on, each divided by its running amplitude.

    Args:
        heatmaps: The targets.
        window_s: The length of a training window. A shorter record is taken whole.
        stitch: Evaluate a record in overlapping windows of that length, and not in one piece.
        gain: After the division, four in five training windows have each lead scaled by up to this much.
        context: Channels of the patient's usual beat and rhythm to put under the leads. Training then cuts
            several windows from each excerpt, which is as long as the context's span.
        **kwargs: Those of ``ExcerptDataModule``.
    """

    def __init__(
        self,
        heatmaps: Heatmaps,
        window_s: float = 48.0,
        stitch: bool = False,
        gain: float = 0.0,
        context: PatientContext | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if window_s < 1:
            raise InputError(f"window_s must be 1 or more, not {window_s}")
        self.heatmaps = heatmaps
        self.window = round(window_s * self.fs)
        self.stitch = stitch
        self.gain = gain
        self.context = context

    @property
    def n_channels(self) -> int:
        """Rows of the network's input."""
        return (
            self.network_leads if self.context is None else self.context.signal_channels(self.network_leads)
        )

    def network_inputs(self, signal: np.ndarray) -> np.ndarray:
        """Turn ``(leads, samples)`` into ``(n_channels, samples)``."""
        return self._add_context(normalise_amplitude(signal))

    def training_batch(self, rng: np.random.Generator) -> WindowBatch:
        span = max(self.window, 0 if self.context is None else self.context.span(self.fs))
        per_excerpt = min(span // self.window, _MOST_WINDOWS_OF_AN_EXCERPT)
        drawn = [self._draw_excerpt(span, rng) for _ in range(math.ceil(self.batch_size / per_excerpt))]
        signals = normalise_amplitude(_pad([excerpt.signal for excerpt in drawn]))
        if self.gain:
            chosen = rng.random((len(drawn), 1, 1)) < _GAIN_PROBABILITY
            signals *= 1 + chosen * rng.uniform(-self.gain, self.gain, (*signals.shape[:2], 1))
        excerpts, rows = list[Excerpt](), list[np.ndarray]()
        for excerpt, signal in zip(drawn, signals, strict=True):
            channels = self._add_context(signal[:, : len(excerpt)])
            for number in range(min(per_excerpt, self.batch_size - len(rows))):
                start = max(len(excerpt) - self.window, 0) * (2 * number + 1) // (2 * per_excerpt)
                excerpts.append(excerpt.crop(start, start + self.window))
                rows.append(channels[:, start : start + self.window])
        inputs, lengths = _pad(rows), np.array([len(excerpt) for excerpt in excerpts])
        labels = [self.heatmaps.labels(excerpt) for excerpt in excerpts]
        targets = np.stack([self.heatmaps.draw(excerpt, lengths.max()) for excerpt in excerpts])
        valid = np.arange(lengths.max()) < lengths[:, None, None]
        if self.heatmaps.fibrillation:
            valid = valid & np.array([self.heatmaps.known(excerpt) for excerpt in excerpts])[..., None]
        return WindowBatch(*map(torch.from_numpy, (inputs, targets, valid, np.array(labels))))

    def evaluation_batch(self, number: int, record: Excerpt) -> RecordBatch:
        inputs, targets = self.network_inputs(record.signal), self.heatmaps.draw(record, len(record))
        events = [torch.from_numpy(positions) for positions in self.heatmaps.positions(record)]
        bag = self.window if record.record_classes is None else len(record)
        labels = [
            self.heatmaps.labels(record.crop(start, start + bag)) for start in range(0, len(record), bag)
        ]
        pvcs = torch.from_numpy(record.positions[record.classes == V])
        return RecordBatch(
            torch.from_numpy(inputs)[None],
            torch.from_numpy(targets)[None],
            number,
            events,
            pvcs,
            bag,
            torch.tensor(labels),
        )

    def _draw_excerpt(self, length: int, rng: np.random.Generator) -> Excerpt:
        record, drawn = self.draw_record(rng), round(_SPARE * length)
        start = int(rng.integers(max(len(record) - drawn, 0) + 1))
        return self.augment(record.crop(start, start + drawn), rng).crop(0, length)

    def _add_context(self, signal: np.ndarray) -> np.ndarray:
        return signal if self.context is None else self.context.add_to_signal(signal, self.fs)


def _pad(signals: Sequence[np.ndarray]) -> np.ndarray:
    """Stack ``(rows, samples)`` arrays, with zeros after the shorter ones."""
    padded = np.zeros((len(signals), len(signals[0]), max(each.shape[1] for each in signals)), np.float32)
    for row, signal in zip(padded, signals, strict=True):
        row[:, : signal.shape[1]] = signal
    return padded
