"""The skeleton that all U-Nets share."""

from collections.abc import Sequence

import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.networks.layers import as_rows
from pvc_lightning.networks.localiser import Localiser


class UShape(Localiser):
    """Halves the length level by level, doubles it back, and joins each level's two sides (Ronneberger et al. 2015).

    Args:
        n_leads: Leads in its input.
        n_outputs: Maps to give.
        stem: Makes the top level.
        down: From each level to the next lower one, from the top.
        up: From that lower level back.
        merge: Takes a level's own channels joined with those from below.
        head: Turns the top level into the maps.
    """

    def __init__(
        self,
        n_leads: int,
        n_outputs: int,
        stem: nn.Module,
        down: Sequence[nn.Module],
        up: Sequence[nn.Module],
        merge: Sequence[nn.Module],
        head: nn.Module,
    ) -> None:
        super().__init__(n_leads, n_outputs)
        self.stem = stem
        self.down, self.up, self.merge = nn.ModuleList(down), nn.ModuleList(up), nn.ModuleList(merge)
        self.head = head

    def forward(self, signal: torch.Tensor) -> torch.Tensor:
        length = signal.shape[-1]
        levels = [self.stem(as_rows(F.pad(signal, (0, -length % 2 ** len(self.down)))))]
        for down in self.down:
            levels.append(down(levels[-1]))
        rows = levels.pop()
        for up, merge in zip(self.up[::-1], self.merge[::-1], strict=True):
            rows = merge(torch.cat([levels.pop(), up(rows)], dim=1))
        return self.head(rows)[:, :, 0, :length]


def upsample(channels_in: int, channels_out: int, kernel: int) -> nn.Module:
    """A transposed convolution that doubles the length. The kernel is even."""
    layer = nn.ConvTranspose2d(channels_in, channels_out, (1, kernel), (1, 2), (0, kernel // 2 - 1))
    return layer.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
