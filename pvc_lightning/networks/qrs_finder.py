"""A small dilated network that marks QRS complexes, and stretches that hold nothing but noise."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from pvc_lightning.networks.layers import Conv
from pvc_lightning.networks.network import Network


class QRSFinder(Network):
    """Maps ``(batch, 1, samples)`` to ``(batch, n_outputs, samples)`` logits, the same for either polarity.

    It works on frames of ``stride`` samples, and unfolds each frame's outputs to one for each sample.

    Args:
        n_outputs: Heatmaps to give.
        width: Channels of every layer. ONNX Runtime is fastest on multiples of 16.
        dilations: One residual layer for each.
        stride: Samples in a frame.
    """

    def __init__(
        self,
        n_outputs: int = 2,
        width: int = 32,
        dilations: Sequence[int] = (1, 3, 8, 14),
        stride: int = 8,
    ) -> None:
        super().__init__()
        self.stride = stride
        self.stem = Conv(stride, width, 3, bias=False)
        self.layers = nn.ModuleList(_Residual(width, dilation) for dilation in dilations)
        self.head = Conv(width, n_outputs * stride, 3)
        nn.init.constant_(self.head.bias, -3.0)  # type: ignore[arg-type]

    def forward(self, signal: Tensor) -> Tensor:
        samples = signal.shape[-1]
        frames = F.pad(signal, (0, -samples % self.stride)).unflatten(2, (-1, self.stride))
        # The magnitude of a linear filter's output is blind to polarity.
        hidden = self.stem(frames.permute(0, 3, 1, 2)).abs()
        for layer in self.layers:
            hidden = layer(hidden)
        logits = self.head(hidden).unflatten(1, (-1, self.stride)).squeeze(3)
        return logits.transpose(2, 3).flatten(2)[..., :samples]


class _Residual(Conv):
    """``relu(rows + conv(rows))``, with the sum folded into the kernel so that it runs as one fused step."""

    identity: Tensor

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__(width, width, 3, dilation=dilation)
        self.register_buffer("identity", nn.init.dirac_(torch.empty_like(self.weight)), persistent=False)

    def forward(self, rows: Tensor) -> Tensor:
        return F.conv2d(rows, self.weight + self.identity, self.bias, 1, self.padding, self.dilation).relu()
