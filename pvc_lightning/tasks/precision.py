"""Choosing the training precision."""

from typing import Literal

import torch
from lightning.pytorch.accelerators import CUDAAccelerator, MPSAccelerator


def native_precision(accelerator: object) -> Literal["bf16-mixed", "32-true"]:
    """bf16 where the hardware computes in it. Emulated, it is far slower than fp32.

    Args:
        accelerator: The value of ``trainer.accelerator``.
    """
    if accelerator in ("auto", "gpu", "cuda") and CUDAAccelerator.is_available():
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    elif accelerator == "cpu" or (accelerator == "auto" and not MPSAccelerator.is_available()):
        native = torch.cpu._is_avx512_bf16_supported()
    else:
        native = False
    return "bf16-mixed" if native else "32-true"
