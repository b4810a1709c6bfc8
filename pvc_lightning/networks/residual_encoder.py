"""The encoder of Novotna et al., for Gaussian regression and multiple-instance learning."""

from collections.abc import Sequence

import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.networks.layers import Conv, ConvBlock, as_rows
from pvc_lightning.networks.localiser import Localiser


class ResidualEncoder(Localiser):
    """Four levels of five convolutions, each joined with the pooled stem (the global skip) and then halved.

    It gives one value for every 16 samples, and straight lines between them.

    Args:
        n_leads: Leads in its input.
        n_outputs: Maps to give.
        widths: Filters on each level. The stem has as many as the first.
        depth: Convolutions on each level.
        kernel: Kernel width in samples.
        attention: After the maps, give as many maps of attention scores (Ilse et al. 2018).
    """

    def __init__(
        self,
        n_leads: int = 12,
        n_outputs: int = 2,
        widths: Sequence[int] = (32, 64, 96, 128),
        depth: int = 5,
        kernel: int = 5,
        attention: bool = False,
    ) -> None:
        super().__init__(n_leads, n_outputs)
        self.stem = ConvBlock(n_leads, widths[0], kernel)
        self.firsts, self.rests = nn.ModuleList(), nn.ModuleList()
        channels = widths[0]
        for width in widths:
            self.firsts.append(ConvBlock(channels, width, kernel))
            self.rests.append(nn.Sequential(*(ConvBlock(width, width, kernel) for _ in range(depth - 1))))
            channels = 2 * width + widths[0]
        self.head = Conv(channels, n_outputs, 3)
        self.attention = None
        if attention:
            self.attention = nn.Sequential(
                Conv(channels, widths[-1], 1), nn.Tanh(), Conv(widths[-1], n_outputs, 1, bias=False)
            )

    def forward(self, signal: torch.Tensor) -> torch.Tensor:
        length, frame = signal.shape[-1], 2 ** len(self.firsts)
        rows = skip = self.stem(as_rows(F.pad(signal, (0, -length % frame))))
        for first, rest in zip(self.firsts, self.rests, strict=True):
            early = first(rows)
            rows = F.max_pool2d(torch.cat([early, rest(early), skip], dim=1), (1, 2))
            skip = rows[:, -skip.shape[1] :]
        maps = (
            self.head(rows)
            if self.attention is None
            else torch.cat([self.head(rows), self.attention(rows)], dim=1)
        )
        return F.interpolate(maps[:, :, 0].float(), scale_factor=frame, mode="linear")[..., :length]
