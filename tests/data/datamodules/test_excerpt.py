import pickle
from dataclasses import replace

import numpy as np
import pytest
import torch

from pvc_lightning.data.augmentations.basic import MixLeads, Stretch
from pvc_lightning.data.augmentations.noise import AddArtefacts, AddNoise
from pvc_lightning.data.datamodules.sequence import SequenceDataModule
from pvc_lightning.data.datamodules.window import Heatmaps, WindowDataModule
from pvc_lightning.data.datasets.excerpts import NOT_A_BEAT, V
from pvc_lightning.databases.splits import InterPatient
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.errors import InputError

pytestmark = pytest.mark.usefixtures("simulated_data")
BAND = Preprocessing(125, highpass_hz=0.5, lowpass_hz=40)
COMMON = {"split": InterPatient("simulated"), "preprocessing": BAND, "leads": 2, "batch_size": 6}
AUGMENTED = {
    **COMMON,
    "augmentations": [MixLeads(), Stretch(), AddNoise(), AddArtefacts(1)],
    "noise": "nstdb:bw,em",
}


@pytest.mark.parametrize(
    "make",
    [
        lambda: WindowDataModule(Heatmaps(), 10, **AUGMENTED),
        lambda: WindowDataModule(Heatmaps(), 10, context=PatientContext(), **AUGMENTED),
        lambda: SequenceDataModule("shipped", **AUGMENTED),
    ],
)
def test_a_training_batch_depends_on_its_key_alone_also_in_a_spawned_worker(make):
    dataset, _ = make().loader_parts("train")
    other, first = dataset[0, 0, 1], dataset[0, 0, 2]
    in_worker = pickle.loads(pickle.dumps(dataset))[0, 0, 2]
    assert all(map(torch.equal, first, in_worker))
    assert not torch.equal(first[0], other[0])


def test_targets_lie_on_the_beats_of_a_stretched_window():
    data = WindowDataModule(Heatmaps(["QRS", "V"]), 20, augmentations=[Stretch(1.3)], **COMMON)
    inputs, targets, *_ = data.training_batch(np.random.default_rng(0))
    assert (inputs.shape, targets.shape) == ((6, 1, 2500), (6, 2, 2500))
    assert inputs[:, 0][targets[:, 0] > 0.95].abs().median() > 5 * inputs.abs().median()
    assert 0 < targets[:, 1].sum() < 0.5 * targets[:, 0].sum()


def test_windows_that_share_an_excerpt_have_their_context_under_their_targets():
    data = WindowDataModule(
        Heatmaps(["V"]), 8, context=PatientContext(span_s=25), **COMMON | {"batch_size": 20}
    )
    inputs, targets, _, labels = data.training_batch(np.random.default_rng(0))
    assert inputs.shape == (20, data.n_channels, 1000)
    difference = inputs[:, 1].abs()
    assert difference[targets[:, 0] > 0.9].median() > 5 * difference.median()
    assert labels[:, 0].tolist() == (targets.amax((1, 2)) > 0.9).tolist()


def test_a_network_of_two_leads_trains_on_two_mixes_of_them():
    data = WindowDataModule(Heatmaps(), 8, augmentations=[MixLeads(pure=0)], network_leads=2, **COMMON)
    inputs = data.training_batch(np.random.default_rng(0)).inputs
    assert inputs.shape == (6, 2, 1000)
    assert not any(torch.allclose(first, second) for first, second in inputs)


def test_training_draws_on_no_other_patient_and_on_none_of_the_validation_noise():
    data = WindowDataModule(Heatmaps(), **AUGMENTED)
    assert [len(record.positions) for record in data.donors.records] == [
        len(s.beats) for s in data.partition.train
    ]
    assert [len(noise) for noise in data.donors.noise] == [0.75 * 40 * 125] * 4


def test_stress_cases_are_for_validation_alone_and_differ_from_the_plain_one():
    data = WindowDataModule(Heatmaps(), stress=True, **AUGMENTED)
    assert {case.condition for case in data.trials("test")} == {"plain"}
    dataset, _ = data.loader_parts("val")
    numbers = [n for n, case in enumerate(data.trials("val")) if case.source is data.partition.val[0]]
    plain, *stressed = (dataset[np.array([number])] for number in numbers)
    assert [torch.equal(plain.inputs, batch.inputs) for batch in stressed] == [False, False]
    assert all(torch.equal(plain.targets, batch.targets) for batch in stressed)


@pytest.mark.parametrize("finder", [None, "shipped"])
def test_evaluation_accounts_for_each_reference_beat_once(finder):
    data = SequenceDataModule(finder, sequence_beats=16, **COMMON)
    record = data.loader_parts("test")[0][np.array([0])]
    targets = torch.cat([*(tile.targets[wanted] for tile, wanted in record.tiles), record.missed])
    reference = data.partition.test[0].beats
    assert (len(record.positions), (targets != NOT_A_BEAT).sum()) == (len(targets), len(reference))
    np.testing.assert_allclose(
        record.positions[targets == V] / 125, reference.samples[reference.classes == "V"] / 360, atol=0.1
    )


def test_only_a_finder_brings_false_beats():
    for finder in (None, "shipped"):
        targets = SequenceDataModule(finder, **AUGMENTED).training_batch(np.random.default_rng(0)).targets
        assert (targets == NOT_A_BEAT).any() == (finder is not None)


def test_a_finder_of_another_rate_is_refused():
    with pytest.raises(InputError, match="preprocessing"):
        SequenceDataModule("shipped", **COMMON | {"preprocessing": replace(BAND, fs=250)}).training_batch(
            np.random.default_rng(0)
        )
