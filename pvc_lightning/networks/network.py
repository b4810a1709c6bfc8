"""The base of this package's networks."""

from torch import nn

from pvc_lightning.runs.arguments import KeepsArguments


class Network(KeepsArguments, nn.Module):
    """An ``nn.Module`` that notes its constructor's arguments, so that its checkpoints load with nothing passed in."""
