"""The examples of a task that classifies one beat at a time."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from scipy.special import softmax
from torch import nn

from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datasets.beats import BeatTable
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.inputs.beat_context import like_the_template
from pvc_lightning.ecg.inputs.beat_inputs import BeatInputs
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, sequence_starts
from pvc_lightning.ecg.qrs import centre_on_qrs
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.explanation._labelled_ecg import LabelledEcg, SeenBeat
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import Example

# Without a context, a window holds no more than the next beat or two to each side.
_LEAST_REACH_S = 4.0


def window_examples(
    network: nn.Module, decider: nn.Module, data: BeatDataModule, beats: ClassifiedBeats, part: str
) -> list[Example]:
    """An example for each beat. In a window with a context only the waves vary, and the context's features stay.

    Args:
        network: A copy of the task's network, on the CPU.
        decider: The task's network with its thresholds, wherever it is.
        data: The task's DataModule.
        beats: Some of those of that part.
        part: ``val`` or ``test``.
    """
    table, inputs, decider = data.tables[part], data.inputs, deepcopy(decider).cpu().eval()
    usual_features = np.median(table.typical_inputs(), axis=0) if inputs.features else None
    # Such an example stands for a whole stretch of beats, so there is no one beat to edit.
    is_of_beats = getattr(data, "window_pvc_share", None) is None
    examples = {}
    for number in np.unique(beats.source_numbers):
        source, members = table.sources[number], np.flatnonzero(beats.source_numbers == number)
        ecg, samples = _read_ecg(table, source, data.network_leads), beats.samples[members]
        names = ecg.leads if inputs.features or data.context is None else data.context.wave_names(ecg.leads)
        rows = np.flatnonzero(table.rows["source"] == number)
        all_inputs = table.inputs(rows[np.searchsorted(table.rows["sample"][rows], samples)])
        for member, sample, own_input in zip(members.tolist(), samples, all_inputs, strict=True):
            values, held = np.split(own_input, [len(names)])
            beat = int(np.searchsorted(source.beats.samples, sample))
            sequence = _sequence_of(beat, ecg, inputs)
            classify = partial(_classify, decider, inputs, beat - sequence.start)
            reach_s = inputs.window.length_at(ecg.fs) / ecg.fs
            examples[member] = Example(
                Strip(values, names, ecg.fs, table.window.before(values.shape[1]), inputs.features),
                ecg.strip(beat, reach_s=2.0),
                _neutral(values, inputs) if usual_features is None else usual_features,
                partial(_with_rows_held, network, torch.tensor(held)),
                getattr(network, "cam_layer", None),
                SeenBeat(ecg, beat, sequence, tuple(beats.classes), classify, reach_s)
                if is_of_beats
                else None,
                _offset_ms(beat, ecg, inputs),
            )
    return [examples[member] for member in range(len(examples))]


def _read_ecg(table: BeatTable, source: DatabaseRecord, n_leads: int) -> LabelledEcg:
    cached, scales = table.cache[source], table.cache.mv_per_unit(source)
    positions = source.beats.samples * cached.ratio
    return LabelledEcg(
        table.cache.read(source).T[:n_leads],
        cached.fs,
        cached.leads[:n_leads],
        None if scales is None else scales[:n_leads],
        CutBeats.of_reference(np.empty((len(positions), 0)), positions / cached.fs),
        np.repeat(cached.positions(source.beats.samples)[:, None], n_leads, axis=1),
        source.beats.classes,
    )


def _neutral(values: np.ndarray, inputs: BeatInputs) -> np.ndarray:
    """A stretch of a window is taken away by making it the template's, or flat where there is no template."""
    if inputs.context is not None and inputs.context.template:
        return like_the_template(values)
    return np.median(values, axis=1, keepdims=True)


def _offset_ms(beat: int, ecg: LabelledEcg, inputs: BeatInputs) -> float:
    if inputs.context is None or not inputs.context.template:
        return 0.0
    peak = ecg.peaks[beat, :1]
    return 1000 * float(np.rint(centre_on_qrs(ecg.signal[0], peak, ecg.fs))[0] - peak[0]) / ecg.fs


def _sequence_of(beat: int, ecg: LabelledEcg, inputs: BeatInputs) -> slice:
    """The beats that evaluation computes that beat's input from."""
    times_s = ecg.beats.times_s
    if inputs.context is not None:
        start = int(sequence_starts(np.array(beat), len(times_s), inputs.context.sequence_beats))
        return slice(start, start + inputs.context.sequence_beats)
    reach_s = _LEAST_REACH_S + (inputs.feature_context_s or 0)
    first, end = np.searchsorted(times_s, [times_s[beat] - reach_s, times_s[beat] + reach_s]).tolist()
    return slice(max(first - 1, 0), end + 1)


def _classify(
    decider: nn.Module, inputs: BeatInputs, place: int, versions: Sequence[LabelledEcg]
) -> np.ndarray:
    fs = versions[0].fs
    sequences = CutBeats.join(
        [replace(ecg.beats, windows=inputs.cut(ecg.signal, ecg.peaks[:, 0], fs))[None,] for ecg in versions]
    )
    wanted = np.arange(len(versions)), np.full(len(versions), place)
    with torch.no_grad():
        logits = decider(torch.from_numpy(inputs.describe(sequences, wanted, fs)))
    return softmax(logits.double().numpy(), axis=1)


def _with_rows_held(network: nn.Module, held: torch.Tensor, variants: torch.Tensor) -> torch.Tensor:
    return network(torch.cat([variants, held.expand(len(variants), -1, -1)], dim=1))
