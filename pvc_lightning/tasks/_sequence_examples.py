"""The examples of a task that classifies each beat of a sequence."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch import nn

from pvc_lightning.data.datamodules._evaluated_sequences import EvaluatedBeat
from pvc_lightning.data.datamodules.sequence import SequenceDataModule
from pvc_lightning.ecg.inputs.beat_context import BEFORE, N_WAVES, WINDOW, cut_windows, like_the_template
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.explanation._labelled_ecg import LabelledEcg, SeenBeat
from pvc_lightning.networks.template_net import TemplateNet
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import Attention, Example

_MISSED_NOTE = "The finder missed this beat. The shares are of what the classifier would have said of it."


def sequence_examples(
    network: nn.Module,
    to_probabilities: Callable[[np.ndarray], np.ndarray],
    data: SequenceDataModule,
    beats: ClassifiedBeats,
    part: str,
) -> list[Example]:
    """An example for each beat. Only its waves vary, in each lead. Its features and its sequence stay.

    Args:
        network: A copy of the task's network, on the CPU.
        to_probabilities: Turns ``(beats, logits)`` into the ``(beats, classes)`` probabilities of evaluation.
        data: The task's DataModule.
        beats: Some of those of that part.
        part: ``val`` or ``test``.
    """
    examples = {}
    for number in np.unique(beats.source_numbers):
        members = np.flatnonzero(beats.source_numbers == number)
        located = data.locate_beats(part, beats.sources[number], beats.samples[members])
        for member, beat in zip(members.tolist(), located, strict=True):
            examples[member] = _example(network, to_probabilities, beat, tuple(beats.classes))
    return [examples[member] for member in range(len(examples))]


def _example(
    network: nn.Module,
    to_probabilities: Callable[[np.ndarray], np.ndarray],
    beat: EvaluatedBeat,
    classes: tuple[str, ...],
) -> Example:
    ecg, place = beat.ecg, beat.number - beat.sequence.start
    waves, features = beat.inputs
    # TemplateNet's arrays have no axis of leads.
    by_lead = waves.view(-1, *waves.shape[-3:])
    names = tuple(name for lead in ecg.leads for name in (lead, "template", "difference"))
    strip = Strip(by_lead[:, place].flatten(0, 1).numpy(), names, ecg.fs, BEFORE)
    layer, attend = None, None
    if isinstance(network, TemplateNet):
        shapes = network.encode(by_lead.flatten(0, 1)).unflatten(0, by_lead.shape[:2])
        layer, call = network.cam_layer, partial(_with_variants, network, shapes)
        attend = partial(_attend, network, by_lead, shapes, features, place, len(classes))
    else:
        call = partial(_in_copies, network, by_lead)
    classify = partial(_classify, network, to_probabilities, beat)
    return Example(
        strip,
        ecg.strip(beat.number, reach_s=2.0),
        like_the_template(strip.values),
        partial(call, features, place, len(classes)),
        layer,
        SeenBeat(ecg, beat.number, beat.sequence, classes, classify, notes=(_MISSED_NOTE,) * beat.is_missed),
        attend=attend,
    )


def _classify(
    network: nn.Module,
    to_probabilities: Callable[[np.ndarray], np.ndarray],
    beat: EvaluatedBeat,
    versions: Sequence[LabelledEcg],
) -> np.ndarray:
    sequences = CutBeats.join([_cut_again(ecg)[None,] for ecg in versions])
    with torch.no_grad():
        logits = network(*beat.describe(sequences))
    return to_probabilities(logits[:, beat.number - beat.sequence.start].numpy())


def _cut_again(ecg: LabelledEcg) -> CutBeats:
    return replace(ecg.beats, windows=np.stack(list(map(cut_windows, ecg.signal, ecg.peaks.T)), axis=1))


def _attend(
    network: TemplateNet,
    waves: torch.Tensor,
    shapes: torch.Tensor,
    features: torch.Tensor,
    place: int,
    n_classes: int,
) -> Attention:
    on_beats, on_leads = network.attend(_like(features, shapes[None]), features)
    usual_waves = torch.from_numpy(like_the_template(waves.flatten(0, 2).numpy()))
    usual_shapes = network.encode(usual_waves.view(-1, *waves.shape[2:])).view(shapes.shape)

    def with_usual_beats(is_usual: torch.Tensor) -> torch.Tensor:
        sequences = torch.where(is_usual[:, None, :, None], usual_shapes, shapes)
        return network.relate(_like(features, sequences), features)[:, place, :n_classes]

    return Attention(on_beats[0, place].numpy(), on_leads[0].numpy(), with_usual_beats)


def _with_variants(
    network: TemplateNet,
    shapes: torch.Tensor,
    features: torch.Tensor,
    place: int,
    n_classes: int,
    variants: torch.Tensor,
) -> torch.Tensor:
    """The logits of the beat at ``place``, with each variant of its waves in a copy of its sequence."""
    n_leads, n_beats, width = shapes.shape
    own = network.encode(variants.reshape(-1, N_WAVES, WINDOW)).view(-1, n_leads, 1, width)
    sequences = torch.where((torch.arange(n_beats) == place)[:, None], own, shapes)
    return network.relate(_like(features, sequences), features)[:, place, :n_classes]


def _in_copies(
    network: nn.Module,
    waves: torch.Tensor,
    features: torch.Tensor,
    place: int,
    n_classes: int,
    variants: torch.Tensor,
) -> torch.Tensor:
    """The same for any network, which sees all of each copy again."""
    n_leads, n_beats = waves.shape[:2]
    own = variants.reshape(-1, n_leads, 1, N_WAVES, WINDOW)
    sequences = torch.where((torch.arange(n_beats) == place)[:, None, None], own, waves)
    copies = features.expand(len(variants), *features.shape[1:])
    return network(_like(features, sequences), copies)[:, place, :n_classes]


def _like(features: torch.Tensor, sequences: torch.Tensor) -> torch.Tensor:
    """``(sequences, leads, beats, …)``, without its one lead if the network's features have no axis of leads."""
    return sequences if features.ndim == 4 else sequences[:, 0]
