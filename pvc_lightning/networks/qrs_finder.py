"""A small dilated network that marks QRS complexes, and stretches of fibrillation or of nothing but noise."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from pvc_lightning.networks.layers import Conv
from pvc_lightning.networks.network import Network

_POOLED_FRAMES = 8


class QRSFinder(Network):
    """Maps ``(batch, 1, samples)`` to ``(batch, n_outputs, samples)`` logits, the same for either polarity.

    It works on frames of ``stride`` samples, and unfolds each frame's outputs to one for each sample.

    Args:
        n_outputs: Heatmaps to give.
        width: Channels of every layer. ONNX Runtime is fastest on multiples of 16.
        dilations: One residual layer for each.
        stride: Samples in a frame.
        slow_outputs: How many of the last heatmaps mark stretches and not events. Those come from further layers,
            which work on eight frames at a time and see seconds to each side.
    """

    def __init__(
        self,
        n_outputs: int = 2,
        width: int = 32,
        dilations: Sequence[int] = (1, 3, 8, 14),
        stride: int = 8,
        slow_outputs: int = 0,
    ) -> None:
        super().__init__()
        self.stride = stride
        self.stem = Conv(stride, width, 3, bias=False)
        self.layers = nn.ModuleList(_Residual(width, dilation) for dilation in dilations)
        self.head = Conv(width, (n_outputs - slow_outputs) * stride, 3)
        nn.init.constant_(self.head.bias, -3.0)  # type: ignore[arg-type]
        self.slow = _Stretches(width, slow_outputs) if slow_outputs else None

    def forward(self, signal: Tensor) -> Tensor:
        samples = signal.shape[-1]
        step = self.stride * (1 if self.slow is None else _POOLED_FRAMES)
        frames = F.pad(signal, (0, -samples % step)).unflatten(2, (-1, self.stride))
        # The magnitude of a linear filter's output is blind to polarity.
        hidden = self.stem(frames.permute(0, 3, 1, 2)).abs()
        for layer in self.layers:
            hidden = layer(hidden)
        logits = self.head(hidden).unflatten(1, (-1, self.stride)).squeeze(3)
        logits = logits.transpose(2, 3).flatten(2)
        if self.slow is not None:
            logits = torch.cat([logits, self.slow(hidden).expand(-1, -1, -1, step).flatten(2)], dim=1)
        return logits[..., :samples]


class _Stretches(nn.Module):
    """Maps ``(batch, width, 1, frames)`` to ``(batch, n_outputs, frames / 8, 1)`` logits."""

    def __init__(self, width: int, n_outputs: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            Conv(2 * width, width, 3),
            nn.ReLU(),
            *(_Residual(width, dilation) for dilation in (1, 2, 3)),
            Conv(width, n_outputs, 1),
        )

    def forward(self, rows: Tensor) -> Tensor:
        pooled = [pool(rows, (1, _POOLED_FRAMES)) for pool in (F.avg_pool2d, F.max_pool2d)]
        return self.layers(torch.cat(pooled, dim=1)).transpose(2, 3)


class _Residual(Conv):
    """``relu(rows + conv(rows))``, with the sum folded into the kernel so that it runs as one fused step."""

    identity: Tensor

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__(width, width, 3, dilation=dilation)
        self.register_buffer("identity", nn.init.dirac_(torch.empty_like(self.weight)), persistent=False)

    def forward(self, rows: Tensor) -> Tensor:
        return F.conv2d(rows, self.weight + self.identity, self.bias, 1, self.padding, self.dilation).relu()
