"""Labels each beat of a sequence by its shape, its timing and the company that it keeps."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from pvc_lightning.ecg.inputs.beat_context import N_FEATURES, N_WAVES, WINDOW
from pvc_lightning.networks.layers import Conv
from pvc_lightning.networks.network import Network

_PATCH = 4


class TemplateNet(Network):
    """Maps the two arrays of ``beat_context.describe_beats`` to ``(sequences, beats, n_classes)`` logits.

    A convolutional encoder sees each beat beside the template. Convolutions over beats then add the rhythm
    around it, and attention adds what the beats of like shape are doing anywhere in the sequence: that tells a
    recurring ectopic focus from one-off noise, and from a shape that comes on time.

    Args:
        n_classes: N, S, V and "not a beat".
        channels: Width of the encoder.
        width: Numbers that stand for a beat in the layers over beats.
        dropout: Share of the encoder's outputs that is dropped in training.
        n_features: Numbers that describe a beat beside its waves.
    """

    def __init__(
        self,
        n_classes: int = 4,
        channels: int = 16,
        width: int = 64,
        dropout: float = 0.1,
        n_features: int = N_FEATURES,
    ) -> None:
        super().__init__()
        # Beats lie along the height of one image, so that a single convolution serves them all.
        self.encoder = nn.Sequential(
            nn.Conv2d(N_WAVES, channels, (1, 2 * _PATCH), stride=(1, _PATCH), padding=(0, _PATCH // 2)),
            nn.ReLU(),
            Conv(channels, channels, 3, stride=2),
            nn.ReLU(),
        )
        self.cam_layer = nn.Identity()
        self.reduce = nn.Sequential(Conv(channels, channels, 3, stride=2), nn.ReLU())
        self.shape = nn.Linear(channels * WINDOW // (4 * _PATCH), width)
        self.dropout = nn.Dropout(dropout)
        self.timing = nn.Sequential(nn.Linear(n_features, width), nn.ReLU(), nn.Linear(width, width))
        self.near = _AcrossBeats(width, dilation=1)
        self.alike = _LikeBeats(width)
        self.far = nn.Sequential(_AcrossBeats(width, dilation=2), _AcrossBeats(width, dilation=1))
        self.head = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, n_classes))

    def forward(self, waves: Tensor, features: Tensor) -> Tensor:
        shapes = self.encode(waves.flatten(0, 1))
        return self.relate(shapes.unflatten(0, features.shape[:2]), features)

    def encode(self, waves: Tensor) -> Tensor:
        """Turn ``(beats, N_WAVES, WINDOW)`` into ``(beats, width)`` shapes."""
        # Beats lie along the height of one image, which ONNX Runtime convolves faster than many small ones.
        image = waves.transpose(0, 1).unsqueeze(0).contiguous(memory_format=torch.channels_last)
        maps = self.cam_layer(self.encoder(image).transpose(0, 2)).transpose(0, 2)
        return self.shape(self.reduce(maps).permute(0, 2, 3, 1).flatten(2).squeeze(0))

    def relate(self, shapes: Tensor, features: Tensor) -> Tensor:
        """Turn ``(sequences, beats, width)`` shapes and the beats' features into logits."""
        hidden = self.near(self.dropout(shapes) + self.timing(features))
        return self.head(self.far(self.alike.gather(hidden, self.alike.keys(shapes))))

    def attend(self, shapes: Tensor, features: Tensor) -> tuple[Tensor, Tensor]:
        """The weights that ``relate`` uses for the same arguments.

        Returns:
            ``(sequences, beats, beats)``, of which each row is the share of every beat in the mean that one beat is
            compared with; and ``(sequences, leads, beats)``, the share of each lead in each beat.
        """
        return self.alike.weights(self.alike.keys(shapes)), torch.ones_like(shapes[:, None, :, 0])


class _AcrossBeats(nn.Module):
    """A residual convolution over each beat and two neighbours, on ``(sequences, beats, width)``."""

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.norm = nn.LayerNorm(width)
        self.mix = nn.Sequential(nn.Linear(3 * width, width), nn.ReLU(), nn.Linear(width, width))

    def forward(self, hidden: Tensor) -> Tensor:
        own = self.norm(hidden)
        padded = F.pad(own, (0, 0, self.dilation, self.dilation))
        earlier, later = padded[:, : -2 * self.dilation], padded[:, 2 * self.dilation :]
        return hidden + self.mix(torch.cat([earlier, own, later], dim=-1))


class _LikeBeats(nn.Module):
    """Gives each beat the mean state of the beats that look like it, their share, and the mean of all."""

    def __init__(self, width: int, key_width: int = 16) -> None:
        super().__init__()
        self.key = nn.Linear(width, key_width, bias=False)
        self.value = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, width // 2), nn.ReLU())
        self.overall = nn.Linear(width // 2, width, bias=False)
        self.own = nn.Linear(width + 1, width)
        self.out = nn.Sequential(nn.ReLU(), nn.Linear(width, width))

    def keys(self, shapes: Tensor) -> Tensor:
        """Unit vectors, which lie close for like shapes."""
        return F.normalize(self.key(shapes), dim=-1)

    def weights(self, keys: Tensor) -> Tensor:
        """``(sequences, beats, beats)`` rows that sum to 1, by which ``gather`` takes each beat's mean."""
        return F.normalize(_likeness(keys), p=1, dim=-1)

    def gather(self, hidden: Tensor, keys: Tensor) -> Tensor:
        """Add to ``(sequences, beats, width)`` states."""
        values = self.value(hidden)
        likeness = _likeness(keys)
        count = likeness.sum(dim=-1, keepdim=True)
        gathered = torch.cat([values, likeness @ values / count, torch.log(count) - 2], dim=-1)
        return hidden + self.out(self.own(gathered) + self.overall(values.mean(dim=1, keepdim=True)))


def _likeness(keys: Tensor) -> Tensor:
    """From 1 for two beats of the same shape down to nearly 0."""
    return torch.exp((12 * keys) @ keys.transpose(1, 2) - 12)
