"""The sizes that the papers state."""

import pytest
import torch

from pvc_lightning.networks.bi_lstm import BiLSTM
from pvc_lightning.networks.densenet_spp import DenseNetSPP
from pvc_lightning.networks.feature_cnn import FeatureCNN
from pvc_lightning.networks.inception_unet import InceptionUNet
from pvc_lightning.networks.layers import Conv, as_rows
from pvc_lightning.networks.plain_cnn import PlainCNN
from pvc_lightning.networks.vgg import VGG


@pytest.mark.parametrize(
    "network", [DenseNetSPP(), DenseNetSPP(pyramid=[1]), DenseNetSPP(pyramid=[1, 2, 4, 8]), PlainCNN()]
)
def test_lis_networks_have_about_360_000_parameters(network):
    assert sum(weights.numel() for weights in network.parameters()) == pytest.approx(360_000, rel=0.02)


def test_densenet_has_272_maps_of_19_and_1360_features_at_any_length():
    network = DenseNetSPP()
    assert network.features(as_rows(torch.zeros(2, 1, 152))).shape == (2, 272, 1, 19)
    for length in (8, 52, 105, 108, 150, 417):
        assert network.pool(network.features(as_rows(torch.zeros(2, 1, length)))).shape == (2, 1360)


def test_the_plain_cnn_has_19_convolutions():
    assert sum(isinstance(layer, Conv) for layer in PlainCNN().modules()) == 19


def test_vggs_last_convolution_is_31_long():
    assert VGG().features[:-1](as_rows(torch.zeros(1, 2, 500))).shape == (1, 256, 1, 31)


def test_the_feature_cnn_sees_features_scaled_from_0_to_1():
    features = torch.stack([torch.arange(10.0), 3 * torch.arange(10.0), 2 * torch.arange(10.0)])[:, None]
    network, seen = FeatureCNN(), []
    network.calibrate(features)
    network.routes[0].register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0]))
    network(features)
    assert seen[0][:, 0, 0].tolist() == [[0] * 10, [0] + [1] * 9, [0] + [0.5] * 9]


def test_the_inception_unet_halves_5000_samples_eight_times_up_to_1024_channels():
    with torch.device("meta"):
        network, lowest = InceptionUNet(), []
        network.down[-1].register_forward_hook(lambda module, inputs, maps: lowest.append(maps.shape))
        assert network(torch.zeros(2, 1, 5000)).shape == (2, 1, 5000)
    assert lowest == [(2, 1024, 1, 20)]


@pytest.mark.parametrize("standardise", [True, False])
def test_only_a_bi_lstm_that_does_not_standardise_sees_a_constant_row(standardise):
    network, windows = BiLSTM(n_leads=2, width=4, standardise=standardise), torch.ones(2, 2, 12)
    windows[1, 1] = 2
    assert torch.allclose(*network(windows)) == standardise
