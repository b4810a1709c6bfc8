import pytest
import torch

from pvc_lightning.networks.qrs_finder import QRSFinder


@pytest.fixture(scope="module")
def network():
    torch.manual_seed(0)
    return QRSFinder().requires_grad_(False)


@pytest.mark.parametrize("samples", [1, 8, 1003])
def test_each_sample_gets_an_output_that_is_blind_to_polarity(network, samples):
    signal = torch.randn(2, 1, samples)
    assert network(signal).shape == (2, 2, samples)
    assert torch.equal(network(signal), network(-signal))


def test_a_sample_reaches_only_the_outputs_within_two_seconds(network):
    silence, spike = torch.zeros(1, 1, 1000), torch.eye(1000)[None, None, 500]
    reached = (network(spike) != network(silence))[0].any(0).nonzero()
    assert 250 <= reached.min() < 300
    assert 700 < reached.max() <= 750
