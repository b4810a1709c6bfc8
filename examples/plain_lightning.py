"""Train, test and predict with Lightning's own Trainer.

It reads the database that ``pvc simulate $PVC_DATA/simulated`` writes; ``mitdb`` is a real one.
"""

from functools import partial

import numpy as np
import torch
from lightning.pytorch import Trainer, seed_everything
from lightning.pytorch.callbacks import ModelCheckpoint

from pvc_lightning.data import BeatDataModule
from pvc_lightning.databases import InterPatient
from pvc_lightning.ecg import BeatWindow
from pvc_lightning.networks import ResNet
from pvc_lightning.tasks import BeatTask, CrossEntropy

seed_everything(0)  # First, since the DataModule and the task take their seed when they are built.
data = BeatDataModule(
    split=InterPatient("simulated", test_share=0.25),
    window=BeatWindow(150, length_fs=360),
    classes={"N": "other", "V": "VE"},
    batch_size=32,
)
task = BeatTask(
    ResNet(n_blocks=3, width=8),
    loss=CrossEntropy(weighting="inverse"),
    optimizer=partial(torch.optim.AdamW, lr=0.01),
)
best = ModelCheckpoint("runs/plain_lightning", "best", monitor="val/loss")
trainer = Trainer(max_epochs=4, devices=1, logger=False, callbacks=[best])
trainer.fit(task, data)

task = BeatTask.load_from_checkpoint(best.best_model_path)
trainer.test(task, data)
batches = trainer.predict(task, data)
labels = np.concatenate([batch.labels for batch in batches])
print(f"{(labels == 'V').sum()} of {len(labels)} test beats are called V.")
print(f"Make a detector with: pvc export {best.best_model_path} --out my_detector")
