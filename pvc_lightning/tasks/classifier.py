"""What a task that classifies beats offers to the callbacks that explain it."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import nn

from pvc_lightning.ecg.strip import Strip
from pvc_lightning.explanation._labelled_ecg import SeenBeat
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.predictions import BeatPredictions


@dataclass(frozen=True, eq=False)
class Attention:
    """Where a network that sees a whole sequence looked for one of its beats.

    Attributes:
        on_beats: ``(beats,)`` the weight of each beat in the mean that this one is compared with. They sum to 1.
        on_leads: ``(leads, beats)`` the weight of each lead in each beat. They sum to 1 over the leads.
        with_usual_beats: Maps ``(batch, beats)`` masks to this beat's ``(batch, classes)`` logits, with the waves of
            the marked beats replaced by the template's.
    """

    on_beats: np.ndarray
    on_leads: np.ndarray
    with_usual_beats: Callable[[torch.Tensor], torch.Tensor]


@dataclass(frozen=True, eq=False)
class Example:
    """One beat's input, and the network as a function of that input alone.

    Attributes:
        strip: The input.
        context: The ECG around the beat, for a person to judge it by.
        neutral: What stands in for a part of the input that is taken away. It broadcasts to the input.
        forward: Maps ``(batch, leads, samples)`` variants of the input to ``(batch, classes)`` logits.
        cam_layer: A module that ``forward`` calls, whose output has channels first and time last.
        seen: The beat in its record, with the network as a function of that ECG. Without it there are no shares.
        offset_ms: How much later the input's time 0 lies than the beat's mark in the record.
        attend: Gives the network's attention for this beat, if it has any.
    """

    strip: Strip
    context: Strip
    neutral: np.ndarray
    forward: Callable[[torch.Tensor], torch.Tensor]
    cam_layer: nn.Module | None
    seen: SeenBeat | None = None
    offset_ms: float = 0.0
    attend: Callable[[], Attention] | None = None

    @property
    def inputs(self) -> torch.Tensor:
        """The input as a new batch of one."""
        return torch.tensor(self.strip.values[None], dtype=torch.float32)

    @property
    def baseline(self) -> torch.Tensor:
        """A batch of one with all of the input taken away."""
        return torch.tensor(self.neutral, dtype=torch.float32).expand_as(self.inputs)

    def log_odds(self, inputs: torch.Tensor) -> torch.Tensor:
        """``(batch, classes)`` of each class against the rest. Unlike a probability, this does not saturate."""
        return log_odds_from_logits(self.forward(inputs))


def log_odds_from_logits(logits: torch.Tensor) -> torch.Tensor:
    """``(batch, classes)`` of each class against the rest."""
    rest = logits[:, None].masked_fill(torch.eye(logits.shape[1], dtype=torch.bool), -torch.inf)
    return logits - rest.logsumexp(2)


class ClassifierTask(Task):
    """A task that gives each reference beat a class."""

    def classify(self, outputs: list[Any], part: str) -> ClassifiedBeats:
        """Join the outputs of ``val`` or ``test`` with what is known of each beat."""
        raise NotImplementedError

    def examples(self, beats: ClassifiedBeats, part: str) -> list[Example]:
        """Each of a few beats of that part, ready to be explained."""
        raise NotImplementedError

    def tabulate(self, outputs: list[Any]) -> Iterable[Sequence[object]]:
        return self.classify(outputs, "test").table()

    def as_predictions(self, output: Any) -> BeatPredictions:
        beats = self.classify([output], "test")
        names, sources = np.array(beats.classes), [beats.sources[number] for number in beats.source_numbers]
        return BeatPredictions(
            output,
            np.array([source.database.name for source in sources], str),
            np.array([source.record for source in sources], str),
            beats.samples,
            names[beats.predictions],
            names[beats.targets],
            beats.probabilities,
            tuple(beats.classes),
        )

    def copy_network(self) -> Any:
        """The network on the CPU in evaluation mode, apart from the one that trains."""
        return deepcopy(self.network).cpu().eval().requires_grad_(False)
