"""TemplateNet for any number of leads, which also says where the atria fibrillate."""

import torch
from torch import Tensor, nn

from pvc_lightning.ecg.inputs.rhythm_context import N_FEATURES
from pvc_lightning.networks.template_net import TemplateNet

_HEADS = 4
_REACHES_BEATS = (4, 16)


class RhythmNet(TemplateNet):
    """Maps the two arrays of ``rhythm_context.describe_leads`` to ``(sequences, beats, n_classes + 1)`` logits.

    The last is that of atrial fibrillation. The leads share an encoder, and each beat then takes a mean over its
    readable leads with weights that the network gives them. So the order of the leads does not count, and a lead
    beside its own copy gives what it gives alone.

    Args:
        n_classes: N, S, V and "not a beat".
        channels: Width of the encoder.
        width: Numbers that stand for a beat in the layers over beats.
        dropout: Share of the encoder's outputs that is dropped in training.
    """

    def __init__(self, n_classes: int = 4, channels: int = 16, width: int = 64, dropout: float = 0.1) -> None:
        super().__init__(n_classes + 1, channels, width, dropout, N_FEATURES)
        self.trust = nn.Linear(width, _HEADS)
        self.signs = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, width // 4), nn.ReLU())
        self.rhythm = nn.Linear(len(_REACHES_BEATS) * width // 4, width)

    def forward(self, waves: Tensor, features: Tensor) -> Tensor:
        return self.relate(self.encode(waves.flatten(0, 2)).unflatten(0, features.shape[:3]), features)

    def relate(self, shapes: Tensor, features: Tensor) -> Tensor:
        """Turn ``(sequences, leads, beats, width)`` shapes and the beats' features into logits."""
        own, weights = self._weigh_leads(shapes, features)
        hidden = (own.unflatten(-1, (_HEADS, -1)) * weights[..., None]).sum(dim=1).flatten(2)
        hidden = self.far[0](self.alike.gather(hidden, self._keys(shapes, weights)))
        signs, index = self.signs(hidden), torch.arange(hidden.shape[1], device=hidden.device)
        # Running means as products, which ONNX Runtime does many times faster than its pooling.
        bands = [((index[:, None] - index).abs() <= reach).to(signs.dtype) for reach in _REACHES_BEATS]
        means = [(band / band.sum(dim=1, keepdim=True)) @ signs for band in bands]
        return self.head(self.far[1](hidden + self.rhythm(torch.cat(means, dim=-1))))

    def attend(self, shapes: Tensor, features: Tensor) -> tuple[Tensor, Tensor]:
        _, weights = self._weigh_leads(shapes, features)
        return self.alike.weights(self._keys(shapes, weights)), weights.mean(dim=-1)

    def _weigh_leads(self, shapes: Tensor, features: Tensor) -> tuple[Tensor, Tensor]:
        """Each beat's state in each lead, and ``(sequences, leads, beats, heads)`` weights of those leads."""
        own = self.dropout(shapes) + self.timing(features)
        own = self.near(own.flatten(0, 1)).unflatten(0, own.shape[:2])
        return own, (self.trust(own) - 1e4 * (features[..., -1:] == 1)).softmax(dim=1)

    def _keys(self, shapes: Tensor, weights: Tensor) -> Tensor:
        """Two beats are alike by the weighted mean of their likeness in each lead."""
        keys = self.alike.keys(shapes) * (weights.mean(dim=-1, keepdim=True) + 1e-12).sqrt()
        return keys.transpose(1, 2).flatten(2)
