import numpy as np
import pytest

from pvc_lightning.data.datamodules.rotation import Rotation
from pvc_lightning.errors import InputWarning


def lengths_in(loader):
    return {batch.inputs.shape[-1] for batch in loader}


def test_each_database_has_its_own_length_and_half_its_patients_test(datamodule):
    data = datamodule("densenet_spp/multisize", "--data.schedule=mixed")
    table = data.tables["train"]
    lengths = {name: set(table.rows["length"][table.in_database(name)]) for name in data.split.databases}
    assert lengths == {"mitdb": {150}, "incartdb": {108}, "nsrdb": {52}, "ltdb": {52}, "edb": {105}}
    assert lengths_in(data.train_dataloader()) == {150, 108, 52, 105}
    for name in data.split.databases:
        tested, everyone = (
            {source.patient for source in part if source.database.name == name}
            for part in (data.partition.test, data.partition.sources)
        )
        assert abs(len(tested) - len(everyone) / 2) <= 0.5


def test_the_iterative_schedule_trains_on_one_database_and_validates_on_all(datamodule):
    data = datamodule("densenet_spp/multisize", "--data.epochs_per_turn=1")
    for name, length in (("mitdb", 150), ("incartdb", 108)):
        with pytest.warns(InputWarning, match=f"only the turn of {name}"):
            assert lengths_in(data.train_dataloader()) == {length}
        data.rotation.finish_epoch(1.0)
    assert lengths_in(data.val_dataloader()) == {150, 108, 52, 105}


@pytest.mark.parametrize("drawn", [[], ["--data.steps=800"]])
@pytest.mark.parametrize("rehearsal", [0, 0.25])
def test_rehearsal_gives_the_other_databases_their_share_of_a_turn(datamodule, drawn, rehearsal):
    data = datamodule(
        "densenet_spp/multisize_small", "--data.batch_size=4", f"--data.rehearsal={rehearsal}", *drawn
    )
    data.rotation.queue = ["svdb"]
    lengths = np.array([batch.inputs.shape[-1] for batch in data.train_dataloader()])
    assert np.mean(lengths != 52) == pytest.approx(rehearsal, rel=0.25)


def test_a_quota_keeps_every_pvc_and_leaves_the_test_whole(datamodule):
    limited, whole = (datamodule("densenet_spp/multisize", f"--data.quotas={{edb: {n}}}") for n in (7, 1000))
    sampled = limited.tables["test"].select(limited.test_samples()["quota"])
    assert len(limited.tables["test"]) == len(whole.tables["test"])
    for ours, theirs in ((limited.tables["train"], whole.tables["train"]), (sampled, whole.tables["test"])):
        assert ours.rows["target"].sum() == theirs.rows["target"].sum()
        assert ours.in_database("mitdb").sum() == theirs.in_database("mitdb").sum()
        others = ours.rows["source"][ours.in_database("edb") & (ours.rows["target"] == 0)]
        assert set(np.unique(others, return_counts=True)[1]) == {7}


def test_rotation_worked_on_paper():
    losses = {"a": iter([5, 4, 4, 6]), "b": iter([9, 9, 10, 8, 8, 9])}
    rotation, turns = Rotation(["a", "b"], epochs_per_turn=2), ""
    while rotation.queue:
        turns += rotation.queue[0]
        rotation.finish_epoch(next(losses[rotation.queue[0]]))
    assert turns == "aabbaabbbb"
