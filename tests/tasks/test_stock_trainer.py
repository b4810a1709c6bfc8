"""What the command does right, a Trainer of the user's own does too."""

from functools import partial

import pytest
import torch
from lightning.pytorch import Callback
from lightning.pytorch.callbacks import ModelCheckpoint

from pvc_lightning.data.datamodules.multi_size import MultiSizeDataModule
from pvc_lightning.data.datamodules.rotation import DatabaseRotation
from pvc_lightning.databases.splits import InterPatient
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.errors import InputError
from tests.stock import HINTS, beats, fit, heatmaps, trainer

pytestmark = [pytest.mark.usefixtures("simulated_data", "pvc"), pytest.mark.filterwarnings(HINTS)]


class Lengths(Callback):
    def __init__(self):
        self.by_epoch = {}

    def on_train_batch_start(self, trainer, task, batch, batch_idx):
        self.by_epoch[trainer.current_epoch] = batch.inputs.shape[-1]


def two_rates():
    split = InterPatient(["mitdb", "svdb"])
    return beats(kind=MultiSizeDataModule, split=split, epochs_per_turn=1, batch_size=400)


def lengths_trained_on(task, data, epochs, *callbacks):
    lengths = Lengths()
    fit(task, data, max_epochs=epochs, callbacks=[lengths, *callbacks])
    return list(lengths.by_epoch.values())


def test_databases_take_turns_with_no_callback_and_once_with_it(capsys):
    task, data = two_rates()
    first, second, third = lengths_trained_on(task, data, 3)
    assert first == third > second
    # The same DataModule starts afresh under another trainer.
    assert lengths_trained_on(two_rates()[0], data, 2, DatabaseRotation(data)) == [first, second]
    assert "before the first turn" not in capsys.readouterr().out
    lengths_trained_on(*two_rates(), 1)
    assert "ended before the first turn of svdb" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:Be aware that when using `ckpt_path`")
@pytest.mark.parametrize("build", [two_rates, lambda: heatmaps(one_cycle=True)], ids=["turns", "one cycle"])
def test_a_resume_from_lightnings_own_checkpoints_equals_an_unbroken_run(build):
    keep = {"save_top_k": -1, "auto_insert_metric_name": False}
    callbacks = [
        ModelCheckpoint("kept", "epoch{epoch}", **keep),
        ModelCheckpoint("kept", "step{step}", every_n_train_steps=1, **keep),
    ]
    unbroken, data = build()
    trainer(3, callbacks=callbacks).fit(unbroken, data)
    for name in ("epoch0", "step1", "step3"):
        task, data = build()
        resuming = trainer(3, enable_checkpointing=False)
        if (build, name) == (two_rates, "step3"):
            with pytest.raises(InputError, match="between an epoch's last batch and its end"):
                resuming.fit(task, data, ckpt_path=f"kept/{name}.ckpt")
            continue
        resuming.fit(task, data, ckpt_path=f"kept/{name}.ckpt")
        torch.testing.assert_close(task.state_dict(), unbroken.state_dict(), rtol=0, atol=0)


def test_a_tuned_picker_is_the_one_that_tests():
    task, data = heatmaps(tuning_trials=8, optimizer=partial(torch.optim.Adam, lr=0.05))
    task.peaks = PeakPicker(0.99)
    used = fit(task, data, max_epochs=4)
    tuned = list(task.pickers)
    used.test(task, data, verbose=False)
    assert task.pickers == tuned != [task.peaks]
