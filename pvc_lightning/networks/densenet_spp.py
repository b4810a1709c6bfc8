"""Li's DenseNet with spatial pyramid pooling."""

from collections.abc import Sequence

import torch
from torch import nn

from pvc_lightning.errors import InputError
from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.networks.layers import ClassHead, Conv, DenseBlock, PyramidPool, as_rows, normalise


class DenseNetSPP(BeatNetwork):
    """Three dense blocks and a pooling pyramid, which give 1,360 features at any input length (Li).

    The paper does not give the widths of the stem and transitions. These defaults meet the figures that it
    does give: 272 maps of length 19 from 152 samples, and about 360,000 parameters.

    Args:
        n_leads: Leads in its input.
        n_classes: Classes that it tells apart.
        block_layers: Convolutions in each dense block.
        growth: Filters of the stem, and of each of those convolutions.
        transition_widths: Filters of the transition after each block, which halves the length.
        kernel: Kernel width in samples.
        pyramid: Sections at each level of the pyramid. ``[1]`` is global max pooling.
        norm_groups: Normalise each input's channels in this many groups, in place of batch normalisation. The
            statistics that the latter keeps do not suit every rate of multi-size training.
    """

    def __init__(
        self,
        n_leads: int = 1,
        n_classes: int = 2,
        block_layers: Sequence[int] = (3, 6, 9),
        growth: int = 32,
        transition_widths: Sequence[int] = (48, 48, 272),
        kernel: int = 3,
        pyramid: Sequence[int] = (1, 4),
        norm_groups: int | None = None,
    ) -> None:
        super().__init__(n_leads, n_classes, min_samples=2 ** len(block_layers))
        if len(block_layers) != len(transition_widths):
            raise InputError("block_layers and transition_widths must be lists of one length")
        self.features = nn.Sequential(Conv(n_leads, growth, kernel))
        channels = growth
        for n_layers, width in zip(block_layers, transition_widths, strict=True):
            block = DenseBlock(channels, n_layers, growth, kernel, norm_groups)
            transition = nn.Sequential(
                Conv(block.channels_out, width, 1, bias=False),
                normalise(width, norm_groups),
                nn.AvgPool2d((1, 2)),
                nn.ReLU(),
            )
            self.features.extend([block, transition])
            channels = width
        self.pool = PyramidPool(pyramid)
        self.head = ClassHead(channels * sum(pyramid), n_classes)

    @property
    def cam_layer(self) -> nn.Module:
        return self.features[-1]

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.head(self.pool(self.features(as_rows(windows))))
