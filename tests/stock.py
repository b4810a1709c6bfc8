"""Tiny tasks and DataModules built in Python, and a Trainer with none of the command's settings."""

from lightning.pytorch import Trainer, seed_everything

from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datamodules.sequence import SequenceDataModule
from pvc_lightning.data.datamodules.window import Heatmaps, WindowDataModule
from pvc_lightning.databases.splits import InterPatient
from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.networks.qrs_finder import QRSFinder
from pvc_lightning.networks.resnet import ResNet
from pvc_lightning.networks.template_net import TemplateNet
from pvc_lightning.tasks.beat import BeatTask
from pvc_lightning.tasks.heatmap import HeatmapTask
from pvc_lightning.tasks.sequence import SequenceTask

# Lightning's hints about workers and checkpoint folders.
HINTS = "ignore::lightning.fabric.utilities.warnings.PossibleUserWarning"
BAND = Preprocessing(125, highpass_hz=0.5, lowpass_hz=40)


def split_of(train=(0, 1), val=(2,), test=(3, 4)):
    return InterPatient("simulated", *([f"sim{n:03d}" for n in part] for part in (train, val, test)))


def beats(network=None, kind=BeatDataModule, split=None, task=None, **data):
    seed_everything(0, verbose=False)
    window, classes = BeatWindow(64, length_fs=360), {"N": "other", "V": "V"}
    return (
        BeatTask(network or ResNet(n_blocks=1, width=4), **task or {}),
        kind(split=split or split_of(), window=window, classes=classes, **data),
    )


def heatmaps(network=None, kind=HeatmapTask, events=("QRS",), **task):
    seed_everything(0, verbose=False)
    return (
        kind(network or QRSFinder(1, width=8, dilations=[1]), peaks=PeakPicker(0.5), **task),
        WindowDataModule(Heatmaps(events), 4, split=split_of(), preprocessing=BAND, steps=3, batch_size=2),
    )


def sequences(network=None, split=None, **data):
    seed_everything(0, verbose=False)
    return (
        SequenceTask(network or TemplateNet(channels=4, width=8), Thresholds()),
        SequenceDataModule(split=split or split_of(), preprocessing=BAND, steps=2, batch_size=2, **data),
    )


def trainer(max_epochs=1, **settings):
    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    return Trainer(accelerator="cpu", max_epochs=max_epochs, **quiet, **settings)


def fit(task, data, path="model.ckpt", **settings):
    """Train, and save a checkpoint."""
    used = trainer(enable_checkpointing=False, **settings)
    used.fit(task, data)
    used.save_checkpoint(path, weights_only=False)
    return used
