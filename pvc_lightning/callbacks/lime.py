"""LIME (Ribeiro et al. 2016)."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
import torch
from torch.utils.data import DataLoader

from pvc_lightning.callbacks.examples import Explanation, Method
from pvc_lightning.callbacks.grad_cam import GradCAM, grad_cam
from pvc_lightning.errors import InputError
from pvc_lightning.explanation._beat_map import MapScale
from pvc_lightning.tasks.classifier import Example


class LIME(Explanation):
    """LIME over time segments, beside Grad-CAM for the same beat (Dispoto and Romanò, Figs. 8 and 10).

    Args:
        n_segments: Equal segments of each lead. Features are a segment each.
        n_samples: Perturbed inputs for each beat. The paper's 5,000 serve a weight for every sample.
        per_class: Beats of each true class.
    """

    name = "lime"
    scales: ClassVar[Mapping[str, MapScale]] = {**GradCAM.scales, "LIME": MapScale("log-odds per segment")}

    def __init__(self, n_segments: int = 20, n_samples: int = 200, per_class: int = 2, **kwargs: Any) -> None:
        super().__init__(per_class=per_class, **kwargs)
        if not 2 <= n_segments < n_samples:
            raise InputError("LIME needs 2 segments or more, and more n_samples than n_segments")
        self.n_segments = n_segments
        self.n_samples = n_samples

    def methods(self, example: Example) -> Mapping[str, Method]:
        own = {"LIME": partial(lime, n_segments=self.n_segments, n_samples=self.n_samples)}
        return own if example.cam_layer is None else {"Grad-CAM": grad_cam, **own}


def lime(example: Example, target: int, n_segments: int, n_samples: int) -> np.ndarray:
    """``(leads, samples)`` weight of each segment in a linear model of the target's log-odds."""
    from captum.attr import Lime

    _, n_leads, length = example.inputs.shape
    n_segments = length if example.strip.features else min(n_segments, length)
    segments = torch.arange(length) * n_segments // length + n_segments * torch.arange(n_leads)[:, None]
    # Captum's default Lasso has a penalty so strong that it often leaves every weight at zero.
    explainer = Lime(example.log_odds, _Ridge())
    weights = explainer.attribute(
        example.inputs,
        example.baseline,
        target,
        feature_mask=segments[None],
        n_samples=n_samples,
        perturbations_per_eval=100,
    )
    return weights[0].numpy()


class _Ridge:
    """Ridge regression with the two methods that ``Lime`` calls. Captum's own is in a private module."""

    def fit(self, samples: DataLoader) -> None:
        from sklearn.linear_model import Ridge

        kept, outputs, weights = (torch.cat(column).numpy() for column in zip(*samples, strict=True))
        self._coefficients = Ridge(alpha=1.0).fit(kept, outputs, sample_weight=weights).coef_

    def representation(self) -> torch.Tensor:
        return torch.tensor(self._coefficients, dtype=torch.float32).reshape(1, -1)
