import numpy as np
import pytest
from sklearn.neighbors import NearestNeighbors

from pvc_lightning.errors import InputError

SMOTE = ["--data.rebalancing.raise_to=0.3", "--data.rebalancing.lower_to=0.5"]


def rows_of(loader):
    return [row for batch in loader for row in batch.rows.tolist()]


def test_undersampling_is_fresh_each_epoch_and_keeps_every_pvc(datamodule):
    data = datamodule("cardio_inc_net/mitdb")
    targets, loader = data.tables["train"].rows["target"], data.train_dataloader()
    first = rows_of(loader)
    loader.sampler.set_epoch(1)
    second = rows_of(loader)
    assert (
        np.bincount(targets[first]).tolist() == np.bincount(targets[second]).tolist() == [targets.sum()] * 2
    )
    assert len(set(first)) == len(first)
    assert set(first) != set(second)


def test_smote_makes_beats_between_training_beats_of_their_class(datamodule):
    data = datamodule("vgg/mitdb", *SMOTE)
    before, after = data.tables["train"], data.training_beats()
    counts = np.bincount(before.rows["target"])
    assert np.bincount(after.rows["target"]).tolist() == [
        round(share * counts[0]) for share in (0.5, 0.3, 0.3)
    ]
    real = before.inputs(np.flatnonzero(before.rows["target"] == 2)).reshape(-1, 1000)
    neighbours = real[NearestNeighbors(n_neighbors=6).fit(real).kneighbors(real)[1]]
    made = after.inputs(np.flatnonzero((after.rows["target"] == 2) & (after.rows["sample"] < 0))[:5])
    assert len(made) == 5
    for beat in made.reshape(-1, 1, 1, 1000):
        sides = np.linalg.norm(beat - real[:, None], axis=2) + np.linalg.norm(beat - neighbours, axis=2)
        assert (sides - np.linalg.norm(neighbours - real[:, None], axis=2)).min() < 1e-3


@pytest.mark.parametrize("config", ["vgg/svdb_qtdb", "cardio_inc_net/svdb"])
def test_validation_and_test_beats_are_untouched(config, datamodule):
    rebalanced, plain = datamodule(config), datamodule(config, "--data.rebalancing=null")
    assert len(rows_of(rebalanced.train_dataloader())) < len(rows_of(plain.train_dataloader()))
    for loader in ("val_dataloader", "test_dataloader"):
        for ours, theirs in zip(getattr(rebalanced, loader)(), getattr(plain, loader)(), strict=True):
            assert ours.inputs.equal(theirs.inputs)


def test_smote_refuses_windows_of_several_lengths(datamodule):
    data = datamodule(
        "densenet_spp/multisize_mixed", "--data.rebalancing=pvc_lightning.data.sampling.rebalancing.Smote"
    )
    with pytest.raises(InputError, match="one length"):
        data.train_dataloader()
