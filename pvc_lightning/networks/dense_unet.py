"""Li's DenseUNet."""

from collections.abc import Sequence

from torch import nn

from pvc_lightning.networks.layers import Conv, ConvBlock, DenseBlock
from pvc_lightning.networks.u_shape import UShape, upsample


class DenseUNet(UShape):
    """Li's dense blocks arranged as a U-Net, with one output for each sample.

    The paper only sketches it. Here each level has a dense block on the way down and, but for the lowest, one on
    the way up, each followed by a transition as in DenseNetSPP.

    Args:
        n_leads: Leads in its input.
        n_outputs: Maps to give.
        block_layers: Convolutions in each level's dense blocks.
        growth: Filters of the stem, and of each of those convolutions.
        width: Filters of each transition.
        kernel: Kernel width in samples.
    """

    def __init__(
        self,
        n_leads: int = 1,
        n_outputs: int = 1,
        block_layers: Sequence[int] = (3, 6, 9),
        growth: int = 32,
        width: int = 48,
        kernel: int = 3,
    ) -> None:
        def dense(channels: int, n_layers: int) -> nn.Module:
            block = DenseBlock(channels, n_layers, growth, kernel)
            return nn.Sequential(block, ConvBlock(block.channels_out, width, 1))

        super().__init__(
            n_leads,
            n_outputs,
            stem=nn.Sequential(Conv(n_leads, growth, kernel), dense(growth, block_layers[0])),
            down=[
                nn.Sequential(nn.AvgPool2d((1, 2)), dense(width, n_layers)) for n_layers in block_layers[1:]
            ],
            up=[upsample(width, width, kernel=2) for _ in block_layers[1:]],
            merge=[dense(2 * width, n_layers) for n_layers in block_layers[:-1]],
            head=Conv(width, n_outputs, 1),
        )
