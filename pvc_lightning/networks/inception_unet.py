"""The Inception U-Net of Petryshak et al."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.errors import InputError
from pvc_lightning.networks.layers import Conv
from pvc_lightning.networks.u_shape import UShape, upsample

_SLOPE = 0.2


class InceptionUNet(UShape):
    """Eight halvings by strided convolutions of kernel 4, each followed by an inception residual block.

    The paper says "stride 1", which cannot halve, and leaves the block's kernels and the first width open.

    Args:
        n_leads: Leads in its input.
        n_outputs: Maps to give.
        widths: Channels after each halving.
        kernels: Kernel widths of a block's parallel branches, which share its channels equally.
    """

    def __init__(
        self,
        n_leads: int = 1,
        n_outputs: int = 1,
        widths: Sequence[int] = (16, 32, 64, 128, 256, 512, 1024, 1024),
        kernels: Sequence[int] = (15, 17, 19, 21),
    ) -> None:
        if any(width % len(kernels) for width in widths):
            raise InputError(f"each of the widths must be a multiple of the {len(kernels)} kernels")
        # The top level is the input itself, so its way back up keeps the first width.
        steps = list(pairwise([n_leads, *widths]))
        back = [widths[0], *widths[:-1]]
        super().__init__(
            n_leads,
            n_outputs,
            stem=nn.Identity(),
            down=[
                _block(Conv(upper, lower, 4, stride=2, bias=False), lower, kernels) for upper, lower in steps
            ],
            up=[
                _block(upsample(lower, width, 4), width, kernels)
                for lower, width in zip(widths, back, strict=True)
            ],
            merge=[Conv(upper + width, width, 1) for (upper, _), width in zip(steps, back, strict=True)],
            head=Conv(widths[0], n_outputs, 3),
        )


def _block(resize: nn.Module, channels: int, kernels: Sequence[int]) -> nn.Module:
    return nn.Sequential(
        resize, nn.BatchNorm2d(channels), nn.LeakyReLU(_SLOPE), _InceptionResidual(channels, kernels)
    )


class _InceptionResidual(nn.Module):
    def __init__(self, channels: int, kernels: Sequence[int]) -> None:
        super().__init__()
        narrow = channels // len(kernels)
        self.reduce = nn.Sequential(
            Conv(channels, narrow, 1, bias=False), nn.BatchNorm2d(narrow), nn.LeakyReLU(_SLOPE)
        )
        self.branches = nn.ModuleList(Conv(narrow, narrow, kernel, bias=False) for kernel in kernels)
        self.norm = nn.BatchNorm2d(channels)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        narrow = self.reduce(rows)
        return F.leaky_relu(
            rows + self.norm(torch.cat([branch(narrow) for branch in self.branches], dim=1)), _SLOPE
        )
