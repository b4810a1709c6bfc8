"""Keeping the C allocator from giving a step's memory back."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES = 256 * 2**20
_LARGEST_REUSED_BYTES = 32 * 2**20


def keep_freed_memory() -> None:
    """Have glibc reuse what a step frees. Returned to the kernel, it is faulted in anew page by page in the next."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
