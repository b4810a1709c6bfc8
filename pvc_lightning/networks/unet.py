"""The plain U-Net of Petryshak et al."""

from collections.abc import Sequence
from itertools import pairwise

from torch import nn

from pvc_lightning.networks.layers import Conv, ConvBlock
from pvc_lightning.networks.u_shape import UShape, upsample


class UNet(UShape):
    """Two convolutions of kernel 3 on each level, max pooling down and transposed convolutions up.

    Args:
        n_leads: Leads in its input.
        n_outputs: Maps to give.
        widths: Channels on each level.
    """

    def __init__(
        self, n_leads: int = 1, n_outputs: int = 1, widths: Sequence[int] = (64, 128, 256, 512)
    ) -> None:
        steps = list(pairwise(widths))
        super().__init__(
            n_leads,
            n_outputs,
            stem=_twice(n_leads, widths[0]),
            down=[nn.Sequential(nn.MaxPool2d((1, 2)), _twice(upper, lower)) for upper, lower in steps],
            up=[upsample(lower, upper, kernel=2) for upper, lower in steps],
            merge=[_twice(2 * upper, upper) for upper, _ in steps],
            head=Conv(widths[0], n_outputs, 1),
        )


def _twice(channels_in: int, channels_out: int) -> nn.Module:
    return nn.Sequential(ConvBlock(channels_in, channels_out, 3), ConvBlock(channels_out, channels_out, 3))
