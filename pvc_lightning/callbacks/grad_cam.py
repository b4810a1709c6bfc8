"""Grad-CAM (Selvaraju et al. 2017)."""

from collections.abc import Mapping

import numpy as np
import torch
from lightning.pytorch import LightningModule, Trainer
from torch.nn import functional as F

from pvc_lightning.callbacks.examples import Explanation, Method
from pvc_lightning.errors import InputError
from pvc_lightning.tasks.classifier import Example


class GradCAM(Explanation):
    """Grad-CAM on the layer that the network names, stretched over the ECG."""

    name = "grad_cam"

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        super().setup(trainer, pl_module, stage)
        if getattr(pl_module.network, "cam_layer", None) is None:
            raise InputError(
                f"{type(pl_module.network).__name__} names no cam_layer; use Occlusion or LIME for it"
            )

    def methods(self, example: Example) -> Mapping[str, Method]:
        return {"Grad-CAM": grad_cam}


def grad_cam(example: Example, target: int) -> np.ndarray:
    """``(leads, samples)`` evidence for the target class, from 0 up. The layer has mixed the leads: all are equal."""
    from captum.attr import LayerGradCam

    inputs = example.inputs.requires_grad_()
    with torch.enable_grad():
        coarse = LayerGradCam(example.log_odds, example.cam_layer).attribute(
            inputs, target, relu_attributions=True
        )
    assert isinstance(coarse, torch.Tensor)
    stretched = F.interpolate(coarse.detach().reshape(1, 1, -1), inputs.shape[-1], mode="linear")
    return stretched[0].expand(inputs.shape[1:]).numpy()
