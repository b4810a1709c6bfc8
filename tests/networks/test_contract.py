"""What every network must do."""

import importlib
import inspect
import pkgutil

import pytest
import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning import networks
from pvc_lightning.ecg.inputs import beat_context, rhythm_context
from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.networks.bi_lstm import BiLSTM
from pvc_lightning.networks.cardio_inc_net import CardioIncNet
from pvc_lightning.networks.dense_unet import DenseUNet
from pvc_lightning.networks.densenet_spp import DenseNetSPP
from pvc_lightning.networks.feature_cnn import FeatureCNN
from pvc_lightning.networks.inception_unet import InceptionUNet
from pvc_lightning.networks.plain_cnn import PlainCNN
from pvc_lightning.networks.qrs_finder import QRSFinder
from pvc_lightning.networks.residual_encoder import ResidualEncoder
from pvc_lightning.networks.resnet import ResNet
from pvc_lightning.networks.rhythm_net import RhythmNet
from pvc_lightning.networks.template_net import TemplateNet
from pvc_lightning.networks.unet import UNet
from pvc_lightning.networks.vgg import VGG

BATCH = 4
WORDS = {"n_leads": 3, "n_classes": 4}
MAPS = {"n_leads": 3, "n_outputs": 2}
# Each network's settings, the shapes of its inputs and the shape of its output, without the batch.
CASES = {
    BiLSTM: (WORDS, [(3, 24)], (4,)),
    CardioIncNet: (WORDS | {"width": 8}, [(3, 40)], (4,)),
    DenseNetSPP: (WORDS, [(3, 52)], (4,)),
    FeatureCNN: (WORDS, [(3, 10)], (4,)),
    PlainCNN: (WORDS | {"n_samples": 40}, [(3, 40)], (4,)),
    ResNet: (WORDS, [(3, 70)], (4,)),
    VGG: (WORDS | {"n_samples": 40, "widths": [8, 16, 16, 32, 32]}, [(3, 40)], (4,)),
    DenseUNet: (MAPS | {"growth": 8}, [(3, 37)], (2, 37)),
    InceptionUNet: (MAPS | {"widths": [8] * 8}, [(3, 300)], (2, 300)),
    QRSFinder: ({"n_outputs": 2, "slow_outputs": 1}, [(1, 101)], (2, 101)),
    ResidualEncoder: (MAPS | {"widths": [8, 8, 16, 16], "attention": True}, [(3, 70)], (4, 70)),
    UNet: (MAPS | {"widths": [8, 8, 16, 16]}, [(3, 37)], (2, 37)),
    TemplateNet: ({}, [(9, beat_context.N_WAVES, beat_context.WINDOW), (9, beat_context.N_FEATURES)], (9, 4)),
    RhythmNet: (
        {},
        [(2, 9, beat_context.N_WAVES, beat_context.WINDOW), (2, 9, rhythm_context.N_FEATURES)],
        (9, 5),
    ),
}
SHARED = {"beat_network", "ensemble", "layers", "localiser", "network", "u_shape"}

every_network = pytest.mark.parametrize("kind", CASES, ids=lambda kind: kind.__name__)


def build(kind, seed=0):
    torch.manual_seed(seed)
    settings, shapes, _ = CASES[kind]
    return kind(**settings), [torch.randn(BATCH, *shape) for shape in shapes]


def test_no_network_is_left_out():
    names = {module.name for module in pkgutil.iter_modules(networks.__path__)} - SHARED
    modules = [importlib.import_module(f"{networks.__name__}.{name}") for name in names]
    assert set(CASES) == {
        kind
        for module in modules
        for name, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, nn.Module) and kind.__module__ == module.__name__ and not name.startswith("_")
    }


@every_network
def test_shape_and_independence_of_the_batch(kind):
    network, inputs = build(kind)
    outputs = network.eval()(*inputs)
    assert outputs.shape == (BATCH, *CASES[kind][2])
    torch.testing.assert_close(network(*(item[:1] for item in inputs)), outputs[:1], atol=1e-4, rtol=1e-4)


@every_network
def test_every_parameter_gets_a_finite_gradient(kind):
    network, inputs = build(kind)
    network(*inputs).square().mean().backward()
    assert [
        name for name, p in network.named_parameters() if p.grad is None or not p.grad.isfinite().all()
    ] == []
    assert all(p.grad.any() for p in network.parameters() if p.ndim > 1)


@every_network
def test_it_overfits_one_batch(kind):
    network, inputs = build(kind)
    # Each item gets its own number, which only its input can tell the network.
    targets = (
        torch.linspace(-1, 1, BATCH).reshape(-1, *[1] * len(CASES[kind][2])).expand(BATCH, *CASES[kind][2])
    )
    optimizer = torch.optim.Adam(network.parameters(), 0.004)
    for _ in range(300):
        loss = F.mse_loss(network(*inputs), targets)
        if loss < 0.2 * targets.var(correction=0):
            return
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
    pytest.fail(f"the loss is still {loss:.3f}")


@every_network
def test_a_checkpoint_round_trip(kind, tmp_path):
    network, inputs = build(kind)
    if isinstance(network, BeatNetwork):
        network.calibrate(*inputs)
    network(*inputs)
    torch.save(network.state_dict(), tmp_path / "weights.ckpt")
    other, _ = build(kind, seed=1)
    other.load_state_dict(torch.load(tmp_path / "weights.ckpt", weights_only=True))
    assert other.eval()(*inputs).equal(network.eval()(*inputs))


@pytest.mark.parametrize(
    "kind", [kind for kind in CASES if issubclass(kind, BeatNetwork) and kind is not FeatureCNN]
)
def test_a_beat_network_declares_itself_and_a_layer_for_grad_cam(kind):
    network, inputs = build(kind)
    seen = []
    network.cam_layer.register_forward_hook(lambda module, given, maps: seen.append(maps))
    network(*inputs)
    (maps,) = seen
    assert (network.n_leads, network.n_classes) == (3, 4)
    assert len(maps) == BATCH
    assert 1 < maps.shape[-1] <= inputs[0].shape[-1]
