import pytest
import torch

from pvc_lightning.ecg.inputs.beat_context import N_FEATURES, N_WAVES, WINDOW
from pvc_lightning.networks.template_net import TemplateNet


def network_and_inputs(beats):
    torch.manual_seed(0)
    return TemplateNet().eval(), torch.randn(2, beats, N_WAVES, WINDOW), torch.randn(2, beats, N_FEATURES)


@pytest.mark.parametrize("beats", [1, 2, 40])
def test_a_sequence_is_labelled_alike_alone_and_in_a_batch(beats):
    network, waves, features = network_and_inputs(beats)
    logits = network(waves, features)
    assert logits.shape == (2, beats, 4)
    torch.testing.assert_close(network(waves[1:], features[1:]), logits[1:])


def test_the_first_beat_is_judged_in_the_light_of_the_last():
    network, waves, features = network_and_inputs(100)
    network(waves.requires_grad_(), features)[0, 0, 2].backward()
    assert waves.grad[0, -1].any()
    assert all(weights.grad is not None for weights in network.parameters())
