from math import log

import pytest
import torch

from pvc_lightning.tasks.optimisation.losses import CrossEntropy

# The probabilities of the true class are 0.9, 0.8, 0.6 and 0.3; the last beat is the one PVC.
LOGITS = torch.tensor([[0.9, 0.1], [0.8, 0.2], [0.6, 0.4], [0.7, 0.3]]).log()
TARGETS = torch.tensor([0, 0, 0, 1])
OTHERS, PVC = -log(0.9 * 0.8 * 0.6), -log(0.3)
FOCAL_OTHERS = -(0.1**3) * log(0.9) - 0.2**3 * log(0.8) - 0.4**3 * log(0.6)


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        (CrossEntropy(), (OTHERS + PVC) / 4),
        (CrossEntropy("complement"), (OTHERS / 4 + PVC * 3 / 4) / 4),
        (CrossEntropy("complement", 3), (FOCAL_OTHERS / 4 + 0.7**3 * PVC * 3 / 4) / 4),
        (CrossEntropy("inverse"), (OTHERS / 3 + PVC) / 2),
    ],
)
def test_losses_worked_on_paper(loss, expected):
    assert loss(LOGITS, TARGETS).item() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("gamma", [0, 0.5, 3])
def test_a_batch_of_one_class_weighs_nothing_even_when_certain(gamma):
    logits = torch.tensor([[0.0, -200], [0, 200]], requires_grad=True)
    loss = CrossEntropy("complement", gamma)(logits, torch.tensor([0, 0]))
    loss.backward()
    assert loss == 0
    assert not logits.grad.any()
