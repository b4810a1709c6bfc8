"""The residual baseline of Petryshak et al."""

import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.networks.layers import ClassHead, Conv, ConvBlock, as_rows, stack_stages


class ResNet(BeatNetwork):
    """Residual blocks of two convolutions, each followed by max pooling, then average pooling.

    The paper names this baseline and gives no sizes; these are our choice.

    Args:
        n_leads: Leads in its input.
        n_classes: Classes that it tells apart.
        n_blocks: Residual blocks.
        width: Filters of each convolution.
    """

    def __init__(self, n_leads: int = 1, n_classes: int = 2, n_blocks: int = 5, width: int = 32) -> None:
        super().__init__(n_leads, n_classes, min_samples=2**n_blocks)
        self.stem = ConvBlock(n_leads, width, 5)
        self.blocks = stack_stages(width, [width] * n_blocks, [1] * n_blocks, _Residual)
        self.head = ClassHead(width, n_classes)

    @property
    def cam_layer(self) -> nn.Module:
        return self.blocks[-2]

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.head(self.blocks(self.stem(as_rows(windows))).mean((2, 3)))


class _Residual(nn.Sequential):
    def __init__(self, channels_in: int, channels_out: int) -> None:
        super().__init__(
            ConvBlock(channels_in, channels_out, 5),
            Conv(channels_out, channels_out, 5, bias=False),
            nn.BatchNorm2d(channels_out),
        )

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        return F.relu(rows + super().forward(rows))
