"""Layers that networks share.

Between layers, signals are ``(batch, channels, 1, samples)`` in channels-last memory. A 2-D convolution of
height 1 computes what Conv1d does, and CPUs and GPUs have much faster kernels for that layout.
"""

from collections.abc import Callable, Sequence

import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.errors import InputError


def as_rows(signal: torch.Tensor) -> torch.Tensor:
    """Turn ``(batch, channels, samples)`` into the layout that the layers here take."""
    return signal.unsqueeze(2).contiguous(memory_format=torch.channels_last)


def stack_stages(
    channels_in: int, widths: Sequence[int], depths: Sequence[int], layer: Callable[[int, int], nn.Module]
) -> nn.Sequential:
    """Stages of ``layer(channels_in, channels_out)``, each of which ends in max pooling by 2."""
    if len(widths) != len(depths):
        raise InputError("widths and depths must be lists of one length")
    layers = nn.Sequential()
    for width, depth in zip(widths, depths, strict=True):
        for _ in range(depth):
            layers.append(layer(channels_in, width))
            channels_in = width
        layers.append(nn.MaxPool2d((1, 2)))
    return layers


class Conv(nn.Conv2d):
    """A convolution along time, padded so that the length is only divided by the stride."""

    def __init__(
        self,
        channels_in: int,
        channels_out: int,
        kernel: int,
        stride: int = 1,
        dilation: int = 1,
        bias: bool = True,
    ) -> None:
        padding = dilation * (kernel // 2)
        super().__init__(
            channels_in, channels_out, (1, kernel), (1, stride), (0, padding), (1, dilation), bias=bias
        )
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        # An even kernel has no centre, so equal padding on both sides gives an output too many.
        self._surplus = dilation * (1 - kernel % 2)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        output = super().forward(rows)
        if not self._surplus:
            return output
        return output[..., : (rows.shape[-1] + self.stride[1] - 1) // self.stride[1]]


def normalise(channels: int, groups: int | None = None) -> nn.Module:
    """Batch normalisation, or with ``groups`` group normalisation (Wu and He 2018), which keeps no statistics."""
    if groups is not None and (groups < 1 or channels % groups):
        raise InputError(f"norm_groups must divide the width of every layer, and one has {channels} channels")
    return nn.BatchNorm2d(channels) if groups is None else nn.GroupNorm(groups, channels)


class ConvBlock(nn.Sequential):
    """Convolution, normalisation and ReLU."""

    def __init__(
        self,
        channels_in: int,
        channels_out: int,
        kernel: int,
        stride: int = 1,
        norm_groups: int | None = None,
    ) -> None:
        super().__init__(
            Conv(channels_in, channels_out, kernel, stride, bias=False),
            normalise(channels_out, norm_groups),
            nn.ReLU(inplace=True),
        )


class DenseBlock(nn.Module):
    """Layers that each see the input and all earlier outputs (Huang et al. 2017), with no bottleneck."""

    def __init__(
        self, channels_in: int, n_layers: int, growth: int, kernel: int, norm_groups: int | None = None
    ) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            ConvBlock(channels_in + n * growth, growth, kernel, norm_groups=norm_groups)
            for n in range(n_layers)
        )
        self.channels_out = channels_in + n_layers * growth

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        for layer in self.layers:
            rows = torch.cat([rows, layer(rows)], dim=1)
        return rows


class PyramidPool(nn.Module):
    """Spatial pyramid pooling: ``(batch, channels × sum(levels))`` maxima, whatever the length."""

    def __init__(self, levels: Sequence[int]) -> None:
        super().__init__()
        self.levels = tuple(levels)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        return torch.cat([F.adaptive_max_pool2d(rows, (1, level)).flatten(1) for level in self.levels], dim=1)


class ClassHead(nn.Linear):
    """Features to ``(batch, classes)`` logits.

    Two classes get one output node, as in the papers: the softmax of ``(0, z)`` is the sigmoid of ``z``.
    """

    def __init__(self, n_features: int, n_classes: int) -> None:
        super().__init__(n_features, 1 if n_classes == 2 else n_classes)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        logits = super().forward(features)
        return F.pad(logits, (1, 0)) if self.out_features == 1 else logits
