"""The contract of a network that classifies one beat at a time."""

import torch
from torch import nn

from pvc_lightning.networks.network import Network


class BeatNetwork(Network):
    """Maps ``(batch, n_leads, samples)`` to ``(batch, n_classes)`` logits.

    Args:
        n_leads: Leads in its input.
        n_classes: Classes that it tells apart.
        n_samples: The input length that it needs, or None if it takes any from ``min_samples`` up.
        min_samples: The shortest input that its pooling leaves something of.
    """

    def __init__(
        self, n_leads: int, n_classes: int, n_samples: int | None = None, min_samples: int = 1
    ) -> None:
        super().__init__()
        self.n_leads = n_leads
        self.n_classes = n_classes
        self.n_samples = n_samples
        self.min_samples = min_samples

    @property
    def cam_layer(self) -> nn.Module | None:
        """The last layer whose output has channels first and time last, for Grad-CAM. None if there is none."""
        return None

    def calibrate(self, inputs: torch.Tensor) -> None:
        """Take constants from all training inputs, where these are features. Most networks need none."""
