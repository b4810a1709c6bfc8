"""The examples of a task that classifies each beat of a sequence."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch import nn

from pvc_lightning.data.datamodules._evaluated_sequences import EvaluatedBeat
from pvc_lightning.data.datamodules.sequence import SequenceDataModule
from pvc_lightning.ecg.inputs.beat_context import BEFORE, cut_windows, like_the_template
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
    """An example for each beat. Only its waves in the first lead vary, and its features and its sequence stay.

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
        for member, beat in zip(members, located, strict=True):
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
    # The beat's place among those of all leads is its place in the first.
    flat = waves.flatten(0, -3)
    strip = Strip(flat[place].numpy(), (ecg.leads[0], "template", "difference"), ecg.fs, BEFORE)
    layer, attend = None, None
    if isinstance(network, TemplateNet):
        shapes = network.encode(flat)
        layer, call = network.cam_layer, partial(_with_variants, network, shapes)
        attend = partial(_attend, network, flat, shapes, features, place, len(classes))
    else:
        call = partial(_in_copies, network, flat)
    classify = partial(_classify, network, to_probabilities, beat)
    return Example(
        strip,
        ecg.strip(beat.number, reach_s=2.0).first_leads(1),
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
    axes = features.shape[1:-1]
    on_beats, on_leads = network.attend(shapes[None].unflatten(1, axes), features)
    usual_waves = like_the_template(waves.flatten(0, 1).numpy()).reshape(waves.shape)
    usual_shapes = network.encode(torch.from_numpy(usual_waves)).unflatten(0, axes)

    def with_usual_beats(is_usual: torch.Tensor) -> torch.Tensor:
        in_all_leads = is_usual.view(len(is_usual), *[1] * (len(axes) - 1), -1, 1)
        sequences = torch.where(in_all_leads, usual_shapes, shapes.unflatten(0, axes))
        return network.relate(sequences, features)[:, place, :n_classes]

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
    is_beat = (torch.arange(len(shapes)) == place)[:, None]
    sequences = torch.where(is_beat, network.encode(variants)[:, None], shapes)
    return network.relate(sequences.unflatten(1, features.shape[1:-1]), features)[:, place, :n_classes]


def _in_copies(
    network: nn.Module,
    waves: torch.Tensor,
    features: torch.Tensor,
    place: int,
    n_classes: int,
    variants: torch.Tensor,
) -> torch.Tensor:
    """The same for any network, which sees all of each copy again."""
    sequences = torch.where((torch.arange(len(waves)) == place)[:, None, None], variants[:, None], waves)
    copies = features.expand(len(variants), *features.shape[1:])
    return network(sequences.unflatten(1, features.shape[1:-1]), copies)[:, place, :n_classes]
