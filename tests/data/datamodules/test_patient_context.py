"""The patient's context and drawn beats, as a classifier's DataModule gives them."""

import pickle
import shutil

import numpy as np
import pytest
import torch

from pvc_lightning.data.augmentations.basic import MixLeads, Stretch
from pvc_lightning.data.augmentations.noise import AddNoise
from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datamodules.feature import FeatureDataModule
from pvc_lightning.data.datamodules.window import Heatmaps, WindowDataModule
from pvc_lightning.data.datasets.drawn_beats import BATCHES_IN_A_POOL
from pvc_lightning.data.sampling.rebalancing import Undersampling
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.splits import InterPatient
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_annotations import write_annotations

pytestmark = pytest.mark.usefixtures("simulated_data")
BAND = Preprocessing(125, highpass_hz=0.5, lowpass_hz=40)
CONTEXT = PatientContext(sequence_beats=16, span_s=15)


def beat_data(kind=BeatDataModule, split=None, **settings):
    common = {"window": BeatWindow(64), "classes": {"N": "other", "V": "V"}, "preprocessing": BAND}
    return kind(split=split or InterPatient("simulated"), **common | {"context": CONTEXT} | settings)


def everything(table):
    return table.inputs(np.arange(len(table)))


@pytest.mark.parametrize("kind", [BeatDataModule, FeatureDataModule])
def test_a_beats_context_comes_from_its_own_record_alone(kind):
    records = list(open_database("simulated").records)
    among_others, alone = (
        beat_data(kind, InterPatient("simulated", test=chosen)).tables["test"]
        for chosen in (records[2:5], records[3:4])
    )
    shuffled = np.random.default_rng(0).permutation(len(among_others))
    inputs = among_others.inputs(shuffled)[np.argsort(shuffled)]
    np.testing.assert_array_equal(inputs[among_others.rows["source"] == 1], everything(alone))
    np.testing.assert_allclose(alone.inputs(np.array([20]))[0], everything(alone)[20], atol=1e-6)


def test_no_label_changes_a_context(simulated_data, tmp_path):
    record = open_database("simulated").records[0]
    beats = open_database("simulated").read_annotations(record).beats
    copy = shutil.copytree(simulated_data / "simulated", tmp_path / "relabelled")
    (copy / f"{record}.atr").unlink()
    write_annotations(copy / record, "atr", beats.samples, np.where(beats.symbols == "N", "V", "N"), 360)
    splits = [InterPatient(name, test=[record]) for name in ("simulated", str(copy))]
    for kind in (BeatDataModule, FeatureDataModule):
        true, false = (beat_data(kind, split).tables["test"] for split in splits)
        assert np.mean(true.rows["target"] != false.rows["target"]) > 0.5
        np.testing.assert_array_equal(everything(true), everything(false))
    true, false = (
        next(
            iter(
                WindowDataModule(
                    Heatmaps(["V"]), split=split, preprocessing=BAND, context=CONTEXT
                ).test_dataloader()
            )
        )
        for split in splits
    )
    assert torch.equal(true.inputs, false.inputs)
    assert not torch.equal(true.targets, false.targets)


def test_beats_of_no_class_still_count_in_the_rhythm():
    whole, some = (beat_data(classes={"N": symbols, "V": "V"}).tables["test"] for symbols in ("other", "A"))
    kept = np.isin(whole.rows["position"], some.rows["position"])
    assert 0 < kept.sum() < len(kept) / 2
    np.testing.assert_allclose(everything(some), everything(whole)[kept], atol=1e-6)


def test_a_drawn_batch_depends_on_its_key_alone_also_in_a_spawned_worker():
    settings = {"leads": 2, "network_leads": 1, "augmentations": [MixLeads(), Stretch(), AddNoise()]}
    dataset, sampler = beat_data(steps=20, batch_size=5, noise="nstdb:bw", **settings).loader_parts("train")
    in_order = [dataset[key] for key in sampler]
    in_worker = pickle.loads(pickle.dumps(dataset))
    for step in (11, 3):
        assert all(map(torch.equal, in_order[step], in_worker[sampler.seed, 0, step]))
    assert len({float(batch.inputs.sum()) for batch in [*in_order, dataset[sampler.seed, 1, 0]]}) == 21


def test_a_worker_sends_the_same_batches_a_pool_ahead_and_not_by_shared_memory():
    here, in_worker = (beat_data(steps=2, batch_size=3, num_workers=n).train_dataloader() for n in (0, 1))
    assert in_worker.prefetch_factor > BATCHES_IN_A_POOL
    for own, sent in zip(here, in_worker, strict=True):
        assert type(sent) is type(own)
        assert all(map(torch.equal, own, sent))
        assert not sent.inputs.is_shared()


def test_drawn_beats_are_the_training_patients_own_in_their_unit_and_favour_the_ectopic():
    shares = []
    for weight in (1, 20):
        data = beat_data(context=None, steps=2, ectopic_weight=weight)
        inputs, targets, _ = next(iter(data.train_dataloader()))
        table = data.tables["train"]
        distances = np.abs(inputs.numpy()[:, None] - everything(table)).max(axis=(2, 3))
        assert distances.min(axis=1).max() < 1e-5
        assert targets.tolist() == table.rows["target"][distances.argmin(axis=1)].tolist()
        shares.append(targets.float().mean())
    assert shares[1] > 2 * shares[0]


@pytest.mark.parametrize("setting", [{"val_beat_share": 0.2}, {"rebalancing": Undersampling()}])
def test_what_drawing_would_ignore_is_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        beat_data(augmentations=[Stretch()], **setting)
