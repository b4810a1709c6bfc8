"""The plain 20-layer CNN of Li's ablation."""

from collections.abc import Sequence

import torch
from torch import nn

from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.networks.layers import ClassHead, ConvBlock, as_rows, stack_stages


class PlainCNN(BeatNetwork):
    """Nineteen convolutions and one dense layer, with no dense connections and no pyramid (Li, Table 4).

    The paper gives no widths. These give about as many parameters as DenseNetSPP has.

    Args:
        n_leads: Leads in its input.
        n_classes: Classes that it tells apart.
        n_samples: The length of its input.
        widths: Filters in each stage, which ends in max pooling by 2.
        depths: Convolutions in each stage.
    """

    def __init__(
        self,
        n_leads: int = 1,
        n_classes: int = 2,
        n_samples: int = 150,
        widths: Sequence[int] = (32, 64, 96, 104),
        depths: Sequence[int] = (4, 5, 5, 5),
    ) -> None:
        super().__init__(n_leads, n_classes, n_samples, min_samples=2 ** len(widths))
        self.features = stack_stages(
            n_leads, widths, depths, lambda wide_in, wide_out: ConvBlock(wide_in, wide_out, 3)
        )
        self.head = ClassHead(widths[-1] * (n_samples // self.min_samples), n_classes)

    @property
    def cam_layer(self) -> nn.Module:
        return self.features[-2]

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.head(self.features(as_rows(windows)).flatten(1))
