import pytest
import torch

from pvc_lightning.tasks.optimisation.muon import Muon


def descend(optimizer_class, shape, **settings):
    """The change of seeded weights over five seeded gradients."""
    generator = torch.Generator().manual_seed(0)
    start = torch.randn(shape, generator=generator)
    weights = torch.nn.Parameter(start.clone())
    optimizer = optimizer_class([weights], lr=0.01, weight_decay=0.1, **settings)
    for _ in range(5):
        weights.grad = torch.randn(shape, generator=generator)
        optimizer.step()
    return weights.detach() - start


@pytest.mark.parametrize("shape", [(16, 48), (48, 16), (128, 256)])
def test_a_matrix_moves_as_under_torchs_muon(shape):
    expected = descend(torch.optim.Muon, shape, momentum=0.92, adjust_lr_fn="match_rms_adamw")
    # torch orthogonalises in bfloat16.
    assert (descend(Muon, shape) - expected).norm() < 0.03 * expected.norm()


def test_a_kernel_moves_as_the_matrix_of_its_filters():
    torch.testing.assert_close(descend(Muon, (16, 16, 1, 3)).flatten(1), descend(Muon, (16, 48)))


@pytest.mark.parametrize("shape", [(20,), (4, 64)])
def test_biases_and_narrow_heads_move_as_under_adamw(shape):
    torch.testing.assert_close(descend(Muon, shape), descend(torch.optim.AdamW, shape, betas=(0.92, 0.99)))
