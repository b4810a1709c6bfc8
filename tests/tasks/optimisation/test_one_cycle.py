import pytest
import torch
from torch.optim.lr_scheduler import OneCycleLR

from pvc_lightning.tasks.optimisation.one_cycle import OneCycle


def sgd():
    return torch.optim.SGD([torch.zeros(1, requires_grad=True)], lr=1.0)


def rates(scheduler, steps):
    found = []
    for _ in range(steps):
        found.append(scheduler.get_last_lr()[0])
        scheduler.optimizer.step()
        scheduler.step()
    return found


@pytest.mark.parametrize(("left", "stride"), [(61, 1), (31, 2), (121, 0.5)])
def test_it_continues_torchs_own_cycle_to_its_end_in_any_number_of_steps(left, stride):
    expected = rates(OneCycleLR(sgd(), 1.0, 100, pct_start=0.1, cycle_momentum=False), 100)[39:]
    stored = OneCycleLR(sgd(), 1.0, 100, pct_start=0.1, cycle_momentum=False)
    rates(stored, 39)
    cycle = OneCycle(sgd(), 50)
    cycle.load_state_dict(stored.state_dict())
    cycle.end_after(left)
    found = rates(cycle, left)
    assert found[:: round(max(1 / stride, 1))] == expected[:: round(max(stride, 1))]


@pytest.mark.parametrize("steps", [2, 10, 19])
def test_a_very_short_run_anneals_too(steps):
    cycle = OneCycle(sgd(), steps)
    cycle.end_after(steps)
    assert rates(cycle, steps)[-1] < 1e-5
