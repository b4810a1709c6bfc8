"""Several trained networks as one."""

from collections.abc import Sequence

import torch
from torch import nn

from pvc_lightning.errors import InputError
from pvc_lightning.networks.network import Network


class Ensemble(Network):
    """Gives the mean of its members' outputs, which are logits for most networks. ``pvc ensemble`` builds one.

    Args:
        members: Networks that take the same inputs and give outputs of the same shape.
    """

    def __init__(self, members: Sequence[nn.Module]) -> None:
        super().__init__()
        if not members:
            raise InputError("an ensemble needs members; make one from trained runs with pvc ensemble")
        self.members = nn.ModuleList(members)

    @property
    def attention(self) -> nn.Module | None:
        """A member's attention, by which ``MILTask`` knows that maps of scores follow the maps of events."""
        return getattr(self.members[0], "attention", None)

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        return torch.stack([member(*inputs) for member in self.members]).mean(dim=0)
