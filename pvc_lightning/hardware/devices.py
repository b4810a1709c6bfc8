"""Choosing the device to compute on."""

import re

import torch
from lightning.pytorch.accelerators import CUDAAccelerator, MPSAccelerator

from pvc_lightning.errors import InputError, warn


def choose_accelerator(wanted: object) -> object:
    """Resolve ``trainer.accelerator``. ``auto`` is CUDA where it works and else the CPU, but never Apple's MPS.

    Raises:
        InputError: CUDA was asked for, and this build of torch cannot use the GPU.
    """
    if wanted in ("auto", "gpu", "cuda") and CUDAAccelerator.is_available():
        if (fault := _find_cuda_fault()) is None:
            return "cuda"
        message = f"torch {torch.__version__} {fault}; install a build for it, as with make's TORCH_OPTIONS"
        if wanted != "auto":
            raise InputError(message)
        warn(f"{message}. Using the CPU")
    if wanted in ("gpu", "mps") and MPSAccelerator.is_available():
        warn(
            "MPS is untested, and its adaptive pooling differs from the CPU's; leave trainer.accelerator at auto"
        )
    return "cpu" if wanted == "auto" else wanted


def _find_cuda_fault() -> str | None:
    # Lightning only counts the GPUs, which works even where CUDA cannot start.
    if not torch.cuda.is_available():
        return f"needs a driver for CUDA {torch.version.cuda}, which this GPU lacks"
    major, minor = torch.cuda.get_device_capability()
    built_for = [int(number) for number in re.findall(r"sm_(\d+)", " ".join(torch.cuda.get_arch_list()))]
    if 10 * major + minor < min(built_for, default=0):
        return f"has no kernels for this GPU, of compute capability {major}.{minor}"
    return None
