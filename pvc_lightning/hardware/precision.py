"""The precision of training and of scoring."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import torch
from torch import nn

from pvc_lightning.errors import warn
from pvc_lightning.hardware.devices import choose_accelerator


def native_precision(accelerator: object) -> Literal["bf16-mixed", "32-true"]:
    """bf16 where the hardware computes in it. Emulated, it is far slower than fp32.

    Args:
        accelerator: The value of ``trainer.accelerator``.
    """
    chosen = choose_accelerator(accelerator) if accelerator in ("auto", "gpu") else accelerator
    if chosen == "cuda":
        native = torch.cuda.is_available() and torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = chosen == "cpu" and _cpu_has_bf16()
    return "bf16-mixed" if native else "32-true"


def _warn_of_recurrent_layers(network: nn.Module, device: torch.device, precision: str) -> None:
    """Under autocast cuDNN runs a recurrent layer in fp16, whose small gradients vanish without loss scaling."""
    if device.type != "cuda" or precision != "bf16-mixed":
        return
    for owner in network.modules():
        is_ours = type(owner).__module__.startswith("pvc_lightning.")  # Ours turn autocast off there.
        if not is_ours and any(isinstance(layer, nn.RNNBase) for layer in owner.children()):
            warn(
                f"under bf16-mixed, cuDNN runs the recurrent layers of {type(owner).__name__} in fp16 with no loss "
                "scaling; give --trainer.precision 32-true or 16-mixed"
            )
            return


def _cpu_has_bf16() -> bool:
    if hasattr(torch.cpu, "get_capabilities"):
        return bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    # Older releases of torch say so only privately. Without either, fp32 is right anywhere.
    return getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


@contextmanager
def full_precision(device: torch.device) -> Iterator[None]:
    """Compute in fp32: with no autocast, and not in the TF32 that cuDNN takes by default on Ampere and later."""
    # Reading allow_tf32 raises in a program that has used torch's newer switches.
    convolutions = torch.backends.cudnn.conv.fp32_precision == "tf32"  # type: ignore[attr-defined]
    products = torch.get_float32_matmul_precision()
    torch.backends.cudnn.allow_tf32 = False
    torch.set_float32_matmul_precision("highest")
    try:
        with torch.autocast(device.type, enabled=False):
            yield
    finally:
        torch.backends.cudnn.allow_tf32 = convolutions
        torch.set_float32_matmul_precision(products)
