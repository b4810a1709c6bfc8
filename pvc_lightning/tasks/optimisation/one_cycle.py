"""A one-cycle schedule that ends when training does."""

import math

from torch.optim import Optimizer
from torch.optim.lr_scheduler import OneCycleLR

# OneCycleLR divides by zero if its rise is exactly one step long.
_SHORTEST = 20


class OneCycle(OneCycleLR):
    """Rises to the optimizer's learning rate over the first tenth of the steps, and then falls to nearly 0.

    Attributes:
        pace: How far one step of training moves along the cycle.
    """

    last_epoch: float  # type: ignore[assignment]

    def __init__(self, optimizer: Optimizer, steps: int) -> None:
        self.pace = 1.0
        super().__init__(
            optimizer, optimizer.defaults["lr"], max(steps, _SHORTEST), pct_start=0.1, cycle_momentum=False
        )

    def end_after(self, steps: int) -> None:
        """Spread the rest of the cycle over that many steps, as after a resume on another number of devices."""
        rest = self.total_steps - 1 - self.last_epoch
        if steps > 1 and not math.isclose(rest, self.pace * (steps - 1)):
            self.pace = rest / (steps - 1)

    def step(self, epoch: int | None = None) -> None:
        self.last_epoch = min(self.last_epoch + self.pace, self.total_steps - 1) - 1
        super().step(epoch)
