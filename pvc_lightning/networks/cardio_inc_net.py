"""Petryshak et al.'s CardioIncNet."""

from collections.abc import Sequence

import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.networks.layers import ClassHead, Conv, as_rows


class CardioIncNet(BeatNetwork):
    """InceptionTime for one beat: inception modules under a residual connection, then average pooling.

    Args:
        n_leads: Leads in its input.
        n_classes: Classes that it tells apart.
        n_modules: Inception modules.
        width: Filters in each of a module's branches.
        kernels: Kernel widths of the parallel convolutions, in samples.
        bottleneck: Channels that those convolutions see.
    """

    def __init__(
        self,
        n_leads: int = 1,
        n_classes: int = 2,
        n_modules: int = 3,
        width: int = 100,
        kernels: Sequence[int] = (10, 50, 150),
        bottleneck: int = 1,
    ) -> None:
        super().__init__(n_leads, n_classes)
        channels = width * (len(kernels) + 1)
        self.inception = nn.Sequential(
            *(_Inception(channels if n else n_leads, width, kernels, bottleneck) for n in range(n_modules))
        )
        self.shortcut = nn.Sequential(Conv(n_leads, channels, 1, bias=False), nn.BatchNorm2d(channels))
        self.join = nn.ReLU()
        self.head = ClassHead(channels, n_classes)

    @property
    def cam_layer(self) -> nn.Module:
        return self.join

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        rows = as_rows(windows)
        return self.head(self.join(self.inception(rows) + self.shortcut(rows)).mean((2, 3)))


class _Inception(nn.Module):
    def __init__(self, channels_in: int, width: int, kernels: Sequence[int], bottleneck: int) -> None:
        super().__init__()
        self.bottleneck = Conv(channels_in, bottleneck, 1, bias=False)
        self.branches = nn.ModuleList(Conv(bottleneck, width, kernel, bias=False) for kernel in kernels)
        self.pooled = Conv(channels_in, width, 1, bias=False)
        self.norm = nn.BatchNorm2d(width * (len(kernels) + 1))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        narrow = self.bottleneck(rows)
        pooled = self.pooled(F.max_pool2d(rows, (1, 3), stride=1, padding=(0, 1)))
        return F.relu(
            self.norm(torch.cat([*(branch(narrow) for branch in self.branches), pooled], dim=1)), inplace=True
        )
