"""Sarshar and Mirzaei's two-route CNN over ten features."""

import torch
from torch import nn

from pvc_lightning.ecg.inputs.features import FEATURES
from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.networks.layers import ClassHead, Conv, as_rows, stack_stages


class FeatureCNN(BeatNetwork):
    """Routes of four and of two convolutions, each then pooled, joined into a dense layer (Sarshar and Mirzaei).

    It takes unscaled features. The limits of min-max scaling are buffers, so they travel with the weights.

    Args:
        n_leads: Rows of features in its input.
        n_classes: Classes that it tells apart.
        n_samples: Features in a row.
        width: Filters of each convolution. The paper gives none.
        dense_width: Units of the dense layer. The paper gives none.
    """

    lowest: torch.Tensor
    span: torch.Tensor

    def __init__(
        self,
        n_leads: int = 1,
        n_classes: int = 2,
        n_samples: int = len(FEATURES),
        width: int = 32,
        dense_width: int = 64,
    ) -> None:
        super().__init__(n_leads, n_classes, n_samples, min_samples=2)
        self.register_buffer("lowest", torch.zeros(n_leads, n_samples))
        self.register_buffer("span", torch.ones(n_leads, n_samples))
        self.routes = nn.ModuleList(stack_stages(n_leads, [width], [depth], _convolution) for depth in (4, 2))
        self.head = nn.Sequential(
            nn.Linear(2 * width * (n_samples // 2), dense_width), nn.ReLU(), ClassHead(dense_width, n_classes)
        )

    def calibrate(self, inputs: torch.Tensor) -> None:
        lowest, highest = inputs.aminmax(dim=0)
        self.lowest.copy_(lowest)
        self.span.copy_(torch.where(highest > lowest, highest - lowest, 1))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        rows = as_rows((features - self.lowest) / self.span)
        return self.head(torch.cat([route(rows).flatten(1) for route in self.routes], dim=1))


def _convolution(channels_in: int, channels_out: int) -> nn.Module:
    return nn.Sequential(Conv(channels_in, channels_out, 3), nn.ReLU(inplace=True))
