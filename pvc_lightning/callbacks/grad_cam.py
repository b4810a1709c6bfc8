"""Grad-CAM (Selvaraju et al. 2017)."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import torch
from torch.nn import functional as F

from pvc_lightning.callbacks.examples import Explanation, Method
from pvc_lightning.callbacks.figure_callback import CannotDrawError
from pvc_lightning.explanation._beat_map import MapScale
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.classifier import Example


class GradCAM(Explanation):
    """Grad-CAM on the layer that the network names, stretched over the ECG."""

    name = "grad_cam"
    scales: ClassVar[Mapping[str, MapScale]] = {"Grad-CAM": MapScale("Grad-CAM, no unit", is_signed=False)}

    def check(self, task: Task) -> None:
        super().check(task)
        if getattr(task.network, "cam_layer", None) is None:
            raise CannotDrawError(
                f"{type(task.network).__name__} names no cam_layer; use IntegratedGradients for it"
            )

    def methods(self, example: Example) -> Mapping[str, Method]:
        if example.cam_layer is None:
            raise CannotDrawError(
                "the task cannot use this network's cam_layer; use IntegratedGradients for it"
            )
        return {"Grad-CAM": grad_cam}


def grad_cam(example: Example, target: int) -> np.ndarray:
    """``(leads, samples)`` evidence for the target class, from 0 up.

    Leads that the layer has mixed are all equal. RhythmNet's layer sees each lead apart, so each gets its own map.
    """
    from captum.attr import LayerGradCam

    inputs = example.inputs.requires_grad_()
    with torch.enable_grad():
        coarse = LayerGradCam(example.log_odds, example.cam_layer).attribute(
            inputs, target, relu_attributions=True
        )
    assert isinstance(coarse, torch.Tensor)
    stretched = F.interpolate(coarse.detach().reshape(len(coarse), 1, -1), inputs.shape[-1], mode="linear")
    return stretched[:, 0].repeat_interleave(inputs.shape[1] // len(coarse), dim=0).numpy()
