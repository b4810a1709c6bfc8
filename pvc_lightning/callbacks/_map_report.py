"""What an ``Explanation`` publishes: its beats, each class's mean, the methods' faithfulness, and the raw maps."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace

import numpy as np
import torch
from scipy.ndimage import uniform_filter1d

from pvc_lightning.callbacks._faithfulness import Faithfulness, falls_of_map, falls_of_shares
from pvc_lightning.callbacks._publisher import Publisher
from pvc_lightning.callbacks._selection import Selection, describe_beat, publish_faithfulness, remarks_on
from pvc_lightning.ecg.inputs.beat_context import N_WAVES
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.explanation._beat_map import BeatMap, MapScale
from pvc_lightning.explanation._shares import Shares
from pvc_lightning.plots._explanations import BeatRow
from pvc_lightning.plots._mean_maps import ClassMean, plot_class_means
from pvc_lightning.plots.strips import Panel, plot_panels
from pvc_lightning.tasks.classifier import Example

# A beat's shares cost several times as much as its map, so they are averaged over one beat in this many.
_BEATS_FOR_EACH_SHARES = 4
# A shape that adds less than this has hardly moved the call.
_NOTABLE_LOG_ODDS = 1.0
# In a figure without shares.
_PANELS_IN_A_ROW = 4
_MEAN_CAPTION = (
    "The mean over right calls of each class, taken evenly from the records. A map sees only the waves of the "
    "network's input, so read the shares first: they also hold the timing."
)


@dataclass(frozen=True, eq=False)
class MapReport:
    """One drawing of some attribution methods.

    Attributes:
        name: Starts the names of all that is published.
        selection: The beats.
        methods: Gives the methods for an example, by their titles.
        scales: What the values of each method mean.
        seed: Chooses what is taken away at random.
    """

    name: str
    selection: Selection
    methods: Callable[[Example], Mapping[str, Callable[[Example, int], np.ndarray]]]
    scales: Mapping[str, MapScale]
    seed: int
    _attributions: dict[int, dict[str, np.ndarray]] = field(default_factory=dict, init=False)

    def publish(self, publisher: Publisher) -> None:
        """Compute and publish all of it."""
        selection = self.selection
        of_maps = [each for label in selection.right_calls for each in self._measure_maps(label)]
        publisher.table(self.name, self._raw_values(), upload=False)
        if selection.has_shares:
            rows = [
                BeatRow(
                    selection.title(beat),
                    selection.explain(beat),
                    self._maps(beat),
                    remarks=self._unseen(beat),
                )
                for beat in selection.shown
            ]
            selection.publish_rows(publisher, self.name, rows, of_maps)
        else:
            figure = plot_panels(publisher.title, self._panels(), _PANELS_IN_A_ROW)
            publisher.figure(self.name, figure, shows_ecg=True)
        if selection.right_calls:
            means = [self._mean(label, of_maps) for label in selection.right_calls]
            figure = plot_class_means(publisher.title, means)
            publisher.figure(f"{self.name}_mean", figure, shows_ecg=True, caption=_MEAN_CAPTION)
        of_shares = [
            Faithfulness.of("Shares", label, [falls_of_shares(selection.explain(beat)) for beat in beats])
            for label in selection.right_calls
            if (beats := self._shared_out(label))
        ]
        publish_faithfulness(publisher, self.name, of_maps + of_shares)

    def _attribute(self, beat: int) -> dict[str, np.ndarray]:
        """Each method's attribution for the input's rows, which is computed once."""
        if beat not in self._attributions:
            example, target = self.selection.examples[beat], self.selection.target(beat)
            methods = self.methods(example)
            self._attributions[beat] = {title: method(example, target) for title, method in methods.items()}
        return self._attributions[beat]

    def _maps(self, beat: int) -> list[BeatMap]:
        """With a row for each lead, at the times of the record."""
        example = self.selection.examples[beat]
        strip, maps = example.strip, []
        for title, attribution in self._attribute(beat).items():
            scale = self.scales.get(title, MapScale())
            by_lead = attribution.reshape(-1, _rows_of_a_lead(strip), attribution.shape[-1])
            # Signed values are effects, which add up. Grad-CAM's one map is only repeated for each row.
            values = by_lead.sum(axis=1) if scale.is_signed else by_lead.mean(axis=1)
            values = uniform_filter1d(values, strip.samples_in(scale.smoothing_ms))
            maps.append(BeatMap(title, scale, values, strip.times_ms + example.offset_ms, strip.features))
        return maps

    def _unseen(self, beat: int) -> list[str]:
        """A warning where the beat's shape acts mostly through the context's numbers, which every map holds fixed."""
        example, shares = self.selection.examples[beat], self.selection.explain(beat).shares
        of_shape = shares.qrs + shares.p_wave + shares.st_t
        if _rows_of_a_lead(example.strip) == 1 or of_shape < _NOTABLE_LOG_ODDS:
            return []
        with torch.no_grad():
            both = example.log_odds(torch.cat([example.inputs, example.baseline]))
        own, without = both[:, self.selection.target(beat)].tolist()
        if own - without > of_shape / 2:
            return []
        return [
            f"A map sees only {max(own - without, 0):.1f} of the shape's {of_shape:.1f} log-odds. The rest reaches "
            "the network through the numbers on likeness."
        ]

    def _panels(self) -> list[Panel]:
        selection = self.selection
        return [
            Panel(
                selection.examples[beat].strip,
                describe_beat(selection.beats, beat),
                title,
                attribution,
                self.scales.get(title, MapScale()),
            )
            for beat in selection.shown
            for title, attribution in self._attribute(beat).items()
        ]

    def _measure_maps(self, label: str) -> list[Faithfulness]:
        falls, rng = defaultdict(list), np.random.default_rng(self.seed)
        for beat in self.selection.right_calls[label]:
            example, target = self.selection.examples[beat], self.selection.target(beat)
            for title, attribution in self._attribute(beat).items():
                falls[title].append(falls_of_map(example, target, attribution, rng))
        return [Faithfulness.of(title, label, own) for title, own in falls.items()]

    def _shared_out(self, label: str) -> Sequence[int]:
        """The right calls whose shares are averaged. The first ones are from as many records as can be."""
        beats = self.selection.right_calls[label] if self.selection.has_shares else []
        return beats[: -(-len(beats) // _BEATS_FOR_EACH_SHARES)]

    def _mean(self, label: str, measured: Sequence[Faithfulness]) -> ClassMean:
        beats = self.selection.right_calls[label]
        strips = [self.selection.examples[beat].strip for beat in beats]
        first, step = strips[0], _rows_of_a_lead(strips[0])
        waves = _mean_at_one_rate([strip.values[::step] for strip in strips], strips)
        maps = [
            replace(
                own[0],
                values=_mean_at_one_rate([each.values for each in own], strips),
                times_ms=first.times_ms,
            )
            for own in zip(*map(self._maps, beats), strict=True)
        ]
        all_shares = [astuple(self.selection.explain(beat).shares) for beat in self._shared_out(label)]
        shares = Shares(*np.mean(all_shares, axis=0)) if all_shares else None
        wave = replace(first, values=waves, leads=("",) * len(waves))
        return ClassMean(label, len(beats), wave, maps, shares, len(all_shares), remarks_on(label, measured))

    def _raw_values(self) -> list[list[object]]:
        beats = self.selection.beats
        rows: list[list[object]] = [
            ["method", "database", "record", "sample", "input", "position", "attribution"]
        ]
        for beat in self.selection.shown:
            source, strip = beats.sources[beats.source_numbers[beat]], self.selection.examples[beat].strip
            positions = strip.features or strip.times_ms.round(2).tolist()
            for title, attribution in self._attribute(beat).items():
                place = (title, source.database.name, source.record, int(beats.samples[beat]))
                rows += [
                    [*place, name, position, float(f"{value:.4g}")]
                    for name, values in zip(strip.leads, attribution, strict=True)
                    for position, value in zip(positions, values, strict=True)
                ]
        return rows


def _rows_of_a_lead(strip: Strip) -> int:
    """With a template, each lead of the input is followed by its template and by their difference."""
    return N_WAVES if strip.leads[1:N_WAVES] == ("template", "difference") else 1


def _mean_at_one_rate(arrays: Sequence[np.ndarray], strips: Sequence[Strip]) -> np.ndarray:
    """The mean of ``(rows, columns)`` arrays at the first strip's times, since databases may differ in rate."""
    if strips[0].features:
        return np.mean(arrays, axis=0)
    resampled = [
        [np.interp(strips[0].times_ms, strip.times_ms, row) for row in array]
        for array, strip in zip(arrays, strips, strict=True)
    ]
    return np.mean(resampled, axis=0)
