"""Classification losses."""

from typing import Literal

import torch
from torch import nn
from torch.nn import functional as F


class CrossEntropy(nn.Module):
    """Mean cross-entropy, with optional class weights and focusing.

    Args:
        weighting: How a beat is weighted by its class's share ``s`` of the batch. ``complement`` is ``1 − s``
            (Li, Eq. 3), so a batch of one class weighs nothing. ``inverse`` is proportional to ``1 / s``, which
            makes the loss the mean of the classes' own losses.
        focal_gamma: Each beat's loss is multiplied by ``(1 − p) ** focal_gamma``, where ``p`` is the
            probability given to its true class (Li, Eq. 4).
    """

    def __init__(
        self, weighting: Literal["none", "complement", "inverse"] = "none", focal_gamma: float = 0
    ) -> None:
        super().__init__()
        self.weighting = weighting
        self.focal_gamma = focal_gamma

    def forward(self, logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        """Reduce ``(beats, classes)`` logits and ``(beats,)`` class numbers to one number."""
        losses = F.cross_entropy(logits.float(), targets, reduction="none")
        if self.focal_gamma:
            # The floor keeps the gradient finite at p = 1 when gamma is under 1.
            losses = losses * (-torch.expm1(-losses)).clamp_min(1e-12) ** self.focal_gamma
        if self.weighting != "none":
            shares = F.one_hot(targets, logits.shape[1]).float().mean(0)
            own = shares[targets]
            losses = losses * (1 - own if self.weighting == "complement" else 1 / (own * (shares > 0).sum()))
        return losses.mean()
