"""Li's attention map, which is occlusion (Zeiler and Fergus 2014)."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pvc_lightning.callbacks.examples import Explanation, Method
from pvc_lightning.explanation._beat_map import MapScale
from pvc_lightning.tasks.classifier import Example


class Occlusion(Explanation):
    """How much the predicted class's log-odds fall when a stretch of one lead is flattened.

    Args:
        width_ms: The length of that stretch. Features are left out one at a time.
    """

    name = "occlusion"
    scales: ClassVar[Mapping[str, MapScale]] = {"Occlusion": MapScale("log-odds per stretch")}

    def __init__(self, width_ms: float = 40.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.width_ms = width_ms

    def methods(self, example: Example) -> Mapping[str, Method]:
        return {"Occlusion": partial(occlude, width_ms=self.width_ms)}


def occlude(example: Example, target: int, width_ms: float) -> np.ndarray:
    """``(leads, samples)`` mean fall in log-odds over the stretches that cover each sample."""
    from captum import attr

    width = example.strip.samples_in(width_ms)
    stride = max(min(width // 3, example.inputs.shape[-1] - width), 1)
    attribution = attr.Occlusion(example.log_odds).attribute(
        example.inputs, (1, width), (1, stride), example.baseline, target, perturbations_per_eval=64
    )
    return attribution[0].numpy()
