"""An optimiser with which small networks learn in a fraction of Adam's steps."""

from collections.abc import Callable, Iterable
from typing import Any

import torch

from pvc_lightning.hardware.precision import native_precision

# The quintic of Jordan et al. (2024), which drives every singular value to about 1 in five steps.
_QUINTIC = (3.4445, -4.775, 2.0315)
_NEWTON_SCHULZ_STEPS = 5
_FEWEST_ROWS = 8
# From this many rows, bf16 makes the iteration several times faster. On smaller matrices it is slower than fp32.
_FEWEST_ROWS_IN_BF16 = 128
_SQUARE_MOMENTUM = 0.99


class Muon(torch.optim.Optimizer):
    """Orthogonalised momentum for weight matrices and kernels, and AdamW's step for all else.

    ``torch.optim.Muon`` takes only 2-D parameters, and leaves the others to a second optimiser.

    Args:
        params: What to train.
        lr: Learning rate. A matrix's step is scaled to be as large as a usual step of AdamW.
        momentum: Decay of the mean gradient.
        weight_decay: Decoupled, as in AdamW.
    """

    def __init__(
        self,
        params: Iterable[torch.Tensor],
        lr: float = 0.004,
        momentum: float = 0.92,
        weight_decay: float = 0.1,
    ) -> None:
        if lr <= 0 or weight_decay < 0 or not 0 <= momentum < 1:
            raise ValueError("Muon needs lr above 0, weight_decay from 0, and momentum from 0 to under 1")
        super().__init__(params, {"lr": lr, "momentum": momentum, "weight_decay": weight_decay})

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = None if closure is None else closure()
        with torch.no_grad():
            for group in self.param_groups:
                for weights in group["params"]:
                    if weights.grad is not None:
                        direction = self._direction(weights, weights.grad, group["momentum"])
                        weights.mul_(1 - group["lr"] * group["weight_decay"]).sub_(
                            direction, alpha=group["lr"]
                        )
        return loss

    def _direction(self, weights: torch.Tensor, gradient: torch.Tensor, momentum: float) -> torch.Tensor:
        state = self.state[weights]
        is_matrix = weights.ndim > 1 and len(weights) >= _FEWEST_ROWS
        if not state:
            state.update(steps=0, mean=torch.zeros_like(weights))
            if not is_matrix:
                state["square"] = torch.zeros_like(weights)
        state["steps"] += 1
        mean = state["mean"].lerp_(gradient, 1 - momentum)
        if is_matrix:
            matrix = _orthogonalise(gradient.lerp(mean, momentum).flatten(1)).to(weights.dtype)
            return 0.2 * max(matrix.shape) ** 0.5 * matrix.reshape(weights.shape)
        square = state["square"].lerp_(gradient.square(), 1 - _SQUARE_MOMENTUM)
        spread = (square / (1 - _SQUARE_MOMENTUM ** state["steps"])).sqrt_().add_(1e-8)
        return mean / (1 - momentum ** state["steps"]) / spread


def _orthogonalise(matrix: torch.Tensor) -> torch.Tensor:
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalise(matrix.T).T
    linear, cubic, quintic = _QUINTIC
    matrix = matrix / (matrix.norm() + 1e-7)
    if len(matrix) >= _FEWEST_ROWS_IN_BF16 and native_precision(matrix.device.type) == "bf16-mixed":
        # The iteration is only meant to come near 1, so torch's Muon always runs it in bf16.
        matrix = matrix.bfloat16()
    for _ in range(_NEWTON_SCHULZ_STEPS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(
            matrix, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear
        )
    return matrix
