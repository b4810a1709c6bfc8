"""The beats that one drawing explains, and how they are published as a table with a picture in each row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from pvc_lightning.callbacks import _faithfulness
from pvc_lightning.callbacks._faithfulness import Faithfulness
from pvc_lightning.callbacks._publisher import Publisher
from pvc_lightning.explanation._shares import BeatExplanation, explain_beat
from pvc_lightning.explanation._table import SHARE_COLUMNS, share_cells
from pvc_lightning.report.wording import place_in_record
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import Example

if TYPE_CHECKING:
    from pvc_lightning.plots._explanations import BeatRow

_BEAT_COLUMNS = ("patient", "record", "time_s", "reference", "label", "chosen_as")
_ROWS_CAPTION = (
    "The bars start at the log-odds of a usual beat on time, and add what this beat's QRS, P wave, ST-T and timing "
    "change. Orange speaks for the label, and blue against it. The letters over the ECG are reference labels."
)
_FAITHFULNESS_CAPTION = (
    "How far the log-odds of right calls fall when what a method ranks highest is taken away, and when as much is "
    "taken at random. Most methods are computed by taking things away in that very manner, which favours them."
)


@dataclass(frozen=True, eq=False)
class Selection:
    """Beats of one evaluation, by their indices in it.

    Attributes:
        beats: All of its beats.
        shown: Why each beat that gets a row was chosen.
        right_calls: For each class that has any, the beats over which means are taken.
        examples: Those of all these beats.
    """

    beats: ClassifiedBeats
    shown: Mapping[int, str]
    right_calls: Mapping[str, Sequence[int]]
    examples: Mapping[int, Example]
    _explanations: dict[int, BeatExplanation] = field(default_factory=dict, init=False)

    @property
    def has_shares(self) -> bool:
        """Whether the task says where its examples lie in their records."""
        return all(example.seen is not None for example in self.examples.values())

    def target(self, beat: int) -> int:
        """The number of the class that the beat was given."""
        return int(self.beats.predictions[beat])

    def label(self, beat: int) -> str:
        """The name of that class."""
        return self.beats.classes[self.target(beat)]

    def title(self, beat: int) -> str:
        """One line that says which beat it is, and how it was called."""
        verdict, place = describe_beat(self.beats, beat).split("\n", 1)
        return f"{place}. {verdict}"

    def explain(self, beat: int) -> BeatExplanation:
        """The shares of its call, which are computed once."""
        if beat not in self._explanations:
            seen = self.examples[beat].seen
            assert seen is not None
            self._explanations[beat] = explain_beat(seen, self.label(beat))
        return self._explanations[beat]

    def publish_rows(
        self, publisher: Publisher, name: str, rows: Sequence["BeatRow"], measured: Sequence[Faithfulness]
    ) -> None:
        """Publish a row for each shown beat, with the faithfulness on its class written under it."""
        from pvc_lightning.plots._explanations import plot_beat_rows

        rows = [
            replace(row, remarks=[*row.remarks, *remarks_on(row.explanation.label, measured)]) for row in rows
        ]
        table: list[list[object]] = [[*_BEAT_COLUMNS, *SHARE_COLUMNS]]
        table += [[*self._cells(beat), *share_cells(self.explain(beat))] for beat in self.shown]
        figure, boxes = plot_beat_rows(publisher.title, rows)
        publisher.gallery(name, figure, table, boxes, _ROWS_CAPTION, table_name=f"{name}_beats")

    def _cells(self, beat: int) -> list[object]:
        source = self.beats.sources[self.beats.source_numbers[beat]]
        time_s = round(float(self.beats.samples[beat] / source.fs), 3)
        reference = self.beats.classes[self.beats.targets[beat]]
        return [source.patient, source.record, time_s, reference, self.label(beat), self.shown[beat]]


def remarks_on(label: str, measured: Sequence[Faithfulness]) -> list[str]:
    """The sentences on faithfulness that belong beside a picture of that class."""
    own = [str(each) for each in measured if each.label == label]
    return own or [f"Faithfulness was measured on no right {label} call."]


def publish_faithfulness(publisher: Publisher, name: str, measured: Sequence[Faithfulness]) -> None:
    """As a table, and as a scalar for each method and class."""
    if not measured:
        return
    rows = [_faithfulness.COLUMNS, *(each.cells for each in measured)]
    publisher.table(f"{name}_faithfulness", rows, caption=_FAITHFULNESS_CAPTION)
    publisher.scalars(
        {
            f"faithfulness/{each.method.lower().replace(' ', '_').replace('-', '_')}/{each.label}": ratio
            for each in measured
            if (ratio := each.times_random) is not None
        }
    )


def describe_beat(beats: ClassifiedBeats, beat: int) -> str:
    """Two lines: the true and predicted class with its probability, then the record and time."""
    source, predicted = beats.sources[beats.source_numbers[beat]], beats.predictions[beat]
    time = place_in_record(beats.samples[beat] / source.fs)
    verdict = f"True {beats.classes[beats.targets[beat]]}, predicted {beats.classes[predicted]}"
    return f"{verdict} (p = {beats.probabilities[beat, predicted]:.2f})\n{source} at {time}"
