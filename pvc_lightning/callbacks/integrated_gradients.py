"""Integrated gradients (Sundararajan et al. 2017)."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
import torch

from pvc_lightning.callbacks.examples import Explanation, Method
from pvc_lightning.errors import InputError
from pvc_lightning.explanation._beat_map import MapScale
from pvc_lightning.tasks.classifier import Example

_TITLE = "Integrated gradients"


class IntegratedGradients(Explanation):
    """The log-odds that each sample or feature adds on the way from the baseline to the beat.

    Args:
        n_steps: Points on that way at which the gradient is taken. More make the map's sum more exact.
    """

    name = "integrated_gradients"
    scales: ClassVar[Mapping[str, MapScale]] = {_TITLE: MapScale("log-odds per sample", smoothing_ms=40)}

    def __init__(self, n_steps: int = 8, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if not 2 <= n_steps <= 512:
            raise InputError(f"n_steps must be from 2 to 512, not {n_steps}")
        self.n_steps = n_steps

    def methods(self, example: Example) -> Mapping[str, Method]:
        return {_TITLE: partial(integrate_gradients, n_steps=self.n_steps)}


def integrate_gradients(example: Example, target: int, n_steps: int) -> np.ndarray:
    """``(leads, samples)`` that sum to about the target's log-odds less those of the baseline.

    >>> from pvc_lightning.ecg.strip import Strip
    >>> strip = Strip(np.array([[1.0, 2.0, 3.0]]), ("II",), fs=100)
    >>> def logits(inputs):
    ...     return torch.cat([0 * inputs[:, :, 0], inputs[:, :, 2] ** 2], dim=1)
    >>> integrate_gradients(Example(strip, strip, np.zeros(1), logits, None), 1, n_steps=8).round(3).tolist()
    [[0.0, 0.0, 9.0]]
    """
    from captum import attr

    with torch.enable_grad():
        attribution = attr.IntegratedGradients(example.log_odds).attribute(
            example.inputs, example.baseline, target, n_steps=n_steps
        )
    return attribution[0].detach().numpy()
