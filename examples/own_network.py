"""A network of your own, which ``own_network.yaml`` names.

After ``pvc simulate $PVC_DATA/simulated``, in this folder::

pvc fit --config own_network.yaml --run_dir runs/own
pvc test --run_dir runs/own
pvc export runs/own --out my_detector
"""

from torch import Tensor, nn


class SmallNet(nn.Module):
    """Maps ``(batch, 1, samples)`` windows to ``(batch, 2)`` logits of N and V."""

    def __init__(self, width: int = 16) -> None:
        super().__init__()
        self.features = nn.Sequential(
            nn.Conv1d(1, width, 15, stride=3), nn.ReLU(), nn.Conv1d(width, width, 9), nn.ReLU()
        )
        self.head = nn.Linear(width, 2)

    @property
    def cam_layer(self) -> nn.Module:
        """Optional: the layer for Grad-CAM, whose output has channels first and time last."""
        return self.features

    def forward(self, windows: Tensor) -> Tensor:
        return self.head(self.features(windows).amax(2))
