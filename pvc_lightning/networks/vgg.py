"""Dispoto and Romanò's VGG-style classifier."""

from collections.abc import Sequence

import torch
from torch import nn

from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.networks.layers import ClassHead, Conv, as_rows, stack_stages


class VGG(BeatNetwork):
    """Thirteen convolutions of kernel 3 with no batch normalisation, then a dense layer (Dispoto and Romanò).

    Args:
        n_leads: Leads in its input.
        n_classes: Classes that it tells apart.
        n_samples: The length of its input.
        widths: Filters in each stage, which ends in max pooling by 2.
        depths: Convolutions in each stage.
        dense_width: Units of the dense layer.
        dropout: The share of those that is dropped in training.
    """

    def __init__(
        self,
        n_leads: int = 2,
        n_classes: int = 3,
        n_samples: int = 500,
        widths: Sequence[int] = (32, 64, 128, 256, 256),
        depths: Sequence[int] = (2, 2, 3, 3, 3),
        dense_width: int = 128,
        dropout: float = 0.3,
    ) -> None:
        super().__init__(n_leads, n_classes, n_samples, min_samples=2 ** len(widths))
        self.features = stack_stages(n_leads, widths, depths, _convolution)
        self.head = nn.Sequential(
            nn.Linear(widths[-1] * (n_samples // self.min_samples), dense_width),
            nn.ReLU(),
            nn.Dropout(dropout),
            ClassHead(dense_width, n_classes),
        )

    @property
    def cam_layer(self) -> nn.Module:
        return self.features[-2]

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.head(self.features(as_rows(windows)).flatten(1))


def _convolution(channels_in: int, channels_out: int) -> nn.Module:
    conv = Conv(channels_in, channels_out, 3)
    # With torch's default weights and no normalisation, the input fades to nothing over thirteen layers.
    nn.init.kaiming_normal_(conv.weight, nonlinearity="relu")
    return nn.Sequential(conv, nn.ReLU(inplace=True))
