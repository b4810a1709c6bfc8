"""Stretches of signal with a heatmap of their events, for the networks that say where beats are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch

from pvc_lightning.data.excerpt_datamodule import ExcerptDataModule
from pvc_lightning.data.excerpts import CLASS_NUMBERS, Excerpt
from pvc_lightning.ecg.amplitude import normalise_amplitude
from pvc_lightning.ecg.peaks import draw_heatmap
from pvc_lightning.errors import InputError

ANY_BEAT = "QRS"
# Augmentation may shorten an excerpt, so a longer one is drawn.
_SPARE = 1.3


class WindowBatch(NamedTuple):
    """``(windows, leads, samples)`` inputs and their ``(windows, maps, samples)`` targets from 0 to 1."""

    inputs: torch.Tensor
    targets: torch.Tensor


class RecordBatch(NamedTuple):
    """A whole record as a batch of one, with its trial's number and the positions of each kind of event."""

    inputs: torch.Tensor
    targets: torch.Tensor
    trial: int
    events: list[torch.Tensor]


@dataclass(frozen=True)
class Heatmaps:
    """What a network is to draw.

    Args:
        events: A map for each: ``QRS`` for any beat, or classes such as ``V`` or ``SV``.
        sigma_s: Each event is a Gaussian of height 1 and this width.
        noise: Add a last map, which is 1 where an augmentation has put noise in place of the ECG.
    """

    events: Sequence[str] = (ANY_BEAT,)
    sigma_s: float = 0.02
    noise: bool = False

    def __post_init__(self) -> None:
        known = all(name == ANY_BEAT or (name and set(name) <= set("NSV")) for name in self.events)
        if not self.events or not known or self.sigma_s <= 0:
            raise InputError("heatmaps need a sigma_s above 0, and events that are QRS or made of N, S and V")

    def positions(self, excerpt: Excerpt) -> list[np.ndarray]:
        """Where the events of each map are."""
        return [
            excerpt.positions
            if name == ANY_BEAT
            else excerpt.positions[np.isin(excerpt.classes, [CLASS_NUMBERS[letter] for letter in name])]
            for name in self.events
        ]

    def draw(self, excerpt: Excerpt, length: int) -> np.ndarray:
        """``(maps, length)`` targets."""
        maps = [draw_heatmap(events, length, self.sigma_s * excerpt.fs) for events in self.positions(excerpt)]
        if self.noise:
            maps.append(np.zeros(length, np.float32))
            maps[-1][slice(*excerpt.noise_only)] = 1
        return np.stack(maps)


class WindowDataModule(ExcerptDataModule):
    """Random windows to train on, and whole records to evaluate on, each divided by its running amplitude.

    Args:
        heatmaps: The targets.
        window_s: The length of a training window. A shorter record is padded with zeros.
        **kwargs: Those of ``ExcerptDataModule``.
    """

    def __init__(self, heatmaps: Heatmaps, window_s: float = 48.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if window_s < 1:
            raise InputError(f"window_s must be 1 or more, not {window_s}")
        self.heatmaps = heatmaps
        self.window = round(window_s * self.fs)

    def training_batch(self, rng: np.random.Generator) -> WindowBatch:
        inputs, targets = np.zeros((self.batch_size, self.network_leads, self.window), np.float32), []
        drawn = round(_SPARE * self.window)
        for row in inputs:
            record = self.draw_record(rng)
            start = int(rng.integers(max(len(record) - drawn, 0) + 1))
            excerpt = self.augment(record.crop(start, start + drawn), rng).crop(0, self.window)
            row[:, : len(excerpt)] = excerpt.signal
            targets.append(self.heatmaps.draw(excerpt, self.window))
        return WindowBatch(torch.from_numpy(normalise_amplitude(inputs)), torch.from_numpy(np.stack(targets)))

    def evaluation_batch(self, number: int, record: Excerpt) -> RecordBatch:
        inputs, targets = normalise_amplitude(record.signal), self.heatmaps.draw(record, len(record))
        events = [torch.from_numpy(positions) for positions in self.heatmaps.positions(record)]
        return RecordBatch(torch.from_numpy(inputs)[None], torch.from_numpy(targets)[None], number, events)
