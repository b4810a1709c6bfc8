"""The recurrent baseline of Petryshak et al."""

import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.networks.layers import ClassHead


class BiLSTM(BeatNetwork):
    """A bidirectional LSTM over short frames of samples, whose outputs are pooled by their maximum.

    The paper names this baseline and gives no sizes; these are our choice.

    Args:
        n_leads: Leads in its input.
        n_classes: Classes that it tells apart.
        width: Units in each direction.
        n_layers: Stacked layers.
        frame: Samples in a step. With one, a beat is so many steps long that training is slow and unsteady.
        standardise: Give each row of the input a mean of 0 and a variance of 1. Turn it off with a context, whose
            numbers are constant rows that this would erase.
    """

    def __init__(
        self,
        n_leads: int = 1,
        n_classes: int = 2,
        width: int = 64,
        n_layers: int = 2,
        frame: int = 6,
        standardise: bool = True,
    ) -> None:
        super().__init__(n_leads, n_classes)
        self.frame = frame
        self.standardise = standardise
        self.lstm = nn.LSTM(n_leads * frame, width, n_layers, batch_first=True, bidirectional=True)
        self.states = nn.Identity()
        self.head = ClassHead(2 * width, n_classes)

    @property
    def cam_layer(self) -> nn.Module:
        return self.states

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        if self.standardise:
            # Scaled to 0…1, a window is mostly offset, and the gates learn far sooner without it.
            windows = F.layer_norm(windows, windows.shape[2:])
        padded = F.pad(windows, (0, -windows.shape[2] % self.frame))
        steps = padded.mT.unflatten(1, (-1, self.frame)).flatten(2)
        # Under autocast cuDNN runs an LSTM in fp16 even where bf16 was asked for, and bf16 has no loss scaling.
        with torch.autocast("cuda", enabled=False):
            outputs, _ = self.lstm(steps.to(self.lstm.weight_ih_l0.dtype))
        return self.head(self.states(outputs.mT).amax(2))
