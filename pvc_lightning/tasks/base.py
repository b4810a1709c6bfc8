"""What all tasks share: optimisation, seeding, and evaluation that is the same on any number of ranks."""

import math
import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import torch
from lightning.pytorch.cli import LRSchedulerCallable, OptimizerCallable
from lightning.pytorch.plugins import MixedPrecision, Precision
from lightning.pytorch.utilities import GradClipAlgorithmType
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import distributed, nn
from torch.optim.lr_scheduler import ReduceLROnPlateau

from pvc_lightning.checkpoints.description import describe, why_unsaved
from pvc_lightning.checkpoints.restorable import Restorable
from pvc_lightning.data.datamodules.base import steps_into_epoch
from pvc_lightning.errors import InputError
from pvc_lightning.hardware.precision import _warn_of_recurrent_layers, full_precision
from pvc_lightning.runs._calibration import Calibration
from pvc_lightning.runs.seen_patients import SeenPatients
from pvc_lightning.scoring.evaluation import Evaluation
from pvc_lightning.tasks.optimisation.one_cycle import OneCycle
from pvc_lightning.tasks.predictions import Predictions

Data = TypeVar("Data")


class Task(Restorable):
    """Base of the tasks. A subclass says what a batch costs, what it outputs, and how outputs are scored.

    Args:
        network: The network to train.
        optimizer: Any ``torch.optim`` class, with its settings.
        scheduler: Any learning-rate scheduler, stepped after each epoch.
        one_cycle: Instead, raise the learning rate to the optimizer's over the first tenth of the steps,
            and then lower it to nearly 0.

    Attributes:
        evaluation: The scores of the latest validation or test.
        outputs: What ``infer`` gave for each batch of the latest validation, test or prediction.
        seen_patients: The patients that the weights have seen, in this run and in those that it started from.
    """

    def __init__(
        self,
        network: nn.Module,
        optimizer: OptimizerCallable = torch.optim.Adam,
        scheduler: LRSchedulerCallable | None = None,
        one_cycle: bool = False,
    ) -> None:
        super().__init__()
        if one_cycle and scheduler is not None:
            raise InputError("model.one_cycle and model.scheduler are both set; set the scheduler to null")
        self.network = network
        self.optimizer = optimizer
        self.scheduler = scheduler
        self.one_cycle = one_cycle
        self.seed = int(os.environ.get("PL_GLOBAL_SEED", 0))
        self.evaluation: Evaluation | None = None
        self.outputs: list[Any] = []
        self.seen_patients = SeenPatients()
        self._validated_step: int | None = None

    def compute_loss(self, batch: Any) -> torch.Tensor:
        """The training loss of one batch."""
        raise NotImplementedError

    def infer(self, batch: Any) -> Any:
        """What one evaluation batch gives, as NumPy or plain values. None for an empty batch."""
        raise NotImplementedError

    def score(self, outputs: list[Any], part: str) -> Evaluation:
        """Score all outputs of ``val`` or ``test``. They come from all ranks, in one process's order."""
        raise NotImplementedError

    def tabulate(self, outputs: list[Any]) -> Iterable[Sequence[object]]:
        """The table that ``pvc predict`` writes for the test records' outputs, header first."""
        raise NotImplementedError

    def as_predictions(self, output: Any) -> Predictions:
        """What ``Trainer.predict`` returns for the output of one batch of the test records."""
        return Predictions(output)

    def data_of_kind(self, kind: type[Data]) -> Data:
        """The DataModule in use, which must be of that class."""
        data = self.trainer.datamodule  # type: ignore[attr-defined]
        if not isinstance(data, kind):
            names = (type(self).__name__, kind.__name__, type(data).__name__)
            raise InputError("{} needs a {}, not {}; change data.class_path".format(*names))
        return data

    def check_network(self, **needed: int) -> None:
        """Refuse a network whose settings of these names, where it has them, are not what the data needs."""
        for key, given in needed.items():
            if (own := getattr(self.network, key, given)) != given:
                raise InputError(f"the network has {key}={own}; set model.network.{key} to {given}")

    def check_shapes(self, takes: Sequence[tuple[int, ...]], gives: tuple[int, ...]) -> None:
        """Refuse a network that does not map inputs of those shapes, without their batch axis, to such an output."""
        modes = {module: module.training for module in self.network.modules()}
        like = next(self.network.parameters(), torch.empty(0))
        *inputs, outputs = (f"(batch, {', '.join(map(str, shape))})" for shape in (*takes, gives))
        wanted = f"the network must map {' and '.join(inputs)} to {outputs}"
        try:
            with torch.no_grad(), torch.random.fork_rng(devices=[]):
                output = self.network.eval()(*(like.new_zeros(2, *shape) for shape in takes))
        except (IndexError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"{wanted}, but fails ({error}); correct it or its settings") from error
        finally:
            for module, mode in modes.items():
                module.training = mode
        given = tuple(output.shape) if isinstance(output, torch.Tensor) else f"a {type(output).__name__}"
        if given != (2, *gives):
            raise InputError(f"{wanted}, but gives {given} for a batch of 2; correct it or its settings")

    def check_finite(self, outputs: np.ndarray) -> None:
        """Refuse to score what a diverged network gives."""
        if not np.isfinite(outputs).all():
            raise InputError(
                "the network's output is not finite: training has diverged; lower model.optimizer.lr"
            )

    def forward(self, *inputs: torch.Tensor) -> Any:
        return self.network(*inputs)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        try:
            optimizer = self.optimizer(self.parameters())
        except ValueError as error:
            raise InputError(f"model.optimizer: {error}") from error
        if self.one_cycle:
            if math.isinf(steps := self.trainer.estimated_stepping_batches):
                raise InputError("model.one_cycle needs an end; set trainer.max_epochs or trainer.max_steps")
            cycle = OneCycle(optimizer, int(steps))
            return {"optimizer": optimizer, "lr_scheduler": {"scheduler": cycle, "interval": "step"}}
        if self.scheduler is None:
            return optimizer
        scheduler = self.scheduler(optimizer)
        if isinstance(scheduler, ReduceLROnPlateau):
            monitor = getattr(scheduler, "monitor", "val/loss")
            return {"optimizer": optimizer, "lr_scheduler": {"scheduler": scheduler, "monitor": monitor}}
        return {"optimizer": optimizer, "lr_scheduler": scheduler}

    def configure_gradient_clipping(
        self,
        optimizer: torch.optim.Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        plugin = self.trainer.precision_plugin
        if not gradient_clip_val or not isinstance(plugin, MixedPrecision):
            super().configure_gradient_clipping(optimizer, gradient_clip_val, gradient_clip_algorithm)
            return
        # Lightning refuses a fused optimizer, which would unscale fp16's gradients only after the clipping.
        # The private flag is the one by which Lightning itself decides not to unscale.
        if plugin.scaler is not None and getattr(optimizer, "_step_supports_amp_scaling", False):
            plugin.scaler.unscale_(optimizer)
        algorithm = GradClipAlgorithmType(gradient_clip_algorithm or "norm")
        Precision.clip_gradients(plugin, optimizer, gradient_clip_val, algorithm)

    def on_fit_start(self) -> None:
        if self.global_rank == 0:
            _warn_of_recurrent_layers(self.network, self.device, self.trainer.precision)
        if reason := why_unsaved(describe(self.network)):
            self.print(
                f"Checkpoints will need the network passed in, since {reason}. "
                "A module-level subclass of pvc_lightning.networks.Network needs nothing."
            )
        if (data := self._ecg_data) is not None:
            for part in ("val", "test"):
                data.check_unseen(self.seen_patients, part)
                data.warn_of_upstream(part)
            upstream = SeenPatients(upstream=data.seen_upstream().everything)
            self.seen_patients |= SeenPatients.of_partition(data.partition) | upstream

    def on_test_start(self) -> None:
        if (data := self._ecg_data) is not None:
            data.check_unseen(self.seen_patients, "test")
            data.warn_of_upstream("test")

    def on_train_start(self) -> None:
        for config in self.trainer.lr_scheduler_configs:
            if isinstance(config.scheduler, OneCycle):
                config.scheduler.end_after(self._steps_left())

    def training_step(self, batch: Any, batch_idx: int) -> torch.Tensor:
        # With a seed for each step, dropout is the same after a resume, and whatever callbacks have drawn.
        seed = int(
            np.random.SeedSequence(
                (self.seed, self.current_epoch, batch_idx, self.global_rank)
            ).generate_state(1)[0]
        )
        torch.default_generator.manual_seed(seed)
        if self.device.type == "cuda":
            torch.cuda.manual_seed(seed)
        loss = self.compute_loss(batch)
        self.log(
            "train/loss", loss, on_step=False, on_epoch=True, batch_size=1, sync_dist=True, prog_bar=True
        )
        return loss

    def validation_step(self, batch: Any, batch_idx: int) -> None:
        # In fp32, so that a count does not depend on which beats share a batch.
        with full_precision(self.device):
            self.outputs.append(self.infer(batch))

    def test_step(self, batch: Any, batch_idx: int) -> None:
        self.validation_step(batch, batch_idx)

    def predict_step(self, batch: Any, batch_idx: int) -> Predictions:
        self.validation_step(batch, batch_idx)
        return Predictions(None) if self.outputs[-1] is None else self.as_predictions(self.outputs[-1])

    def on_validation_epoch_start(self) -> None:
        self.outputs = []

    def on_test_epoch_start(self) -> None:
        self.outputs = []

    def on_predict_epoch_start(self) -> None:
        self.outputs = []

    def on_validation_epoch_end(self) -> None:
        self._evaluate("val")
        self._validated_step = self.global_step

    def on_test_epoch_end(self) -> None:
        self._evaluate("test")

    def on_predict_epoch_end(self) -> None:
        self._gather()

    def _use_calibration(self, calibration: Calibration) -> None:
        """Make the calls with that temperature and those thresholds from now on."""
        raise InputError(f"a {type(self).__name__} has no thresholds to calibrate; leave out --calibrated")

    def _steps_left(self) -> int:
        trainer, accumulated = self.trainer, self.trainer.accumulate_grad_batches
        limits = [trainer.max_steps - trainer.global_step] if trainer.max_steps >= 0 else []
        if trainer.max_epochs is not None and trainer.max_epochs >= 0:
            per_epoch = math.ceil(trainer.num_training_batches / accumulated)
            epochs = trainer.max_epochs - trainer.current_epoch
            limits.append(epochs * per_epoch - steps_into_epoch(trainer) // accumulated)
        return min(limits)

    def _evaluate(self, part: str) -> None:
        self._gather()
        self.evaluation = self.score(self.outputs, part)
        # Each rank has scored the same outputs; their maximum is that value, where a mean could round.
        self.log_dict(self.evaluation.metrics(part), sync_dist=True, reduce_fx="max")

    def _gather(self) -> None:
        ranks: list[Any] = [self.outputs] * self.trainer.world_size
        if self.trainer.world_size > 1:
            distributed.all_gather_object(ranks, self.outputs)
        self.outputs = [output for step in zip(*ranks, strict=True) for output in step if output is not None]
