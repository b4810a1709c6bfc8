"""The largest recording that is read, and the rates that an ECG may have."""

from pvc_lightning.errors import InputError

MAX_DAYS = 60
MAX_BYTES = 256 * 10**9
MAX_CHANNELS = 1024
# Read at once. The twelve with Frank's three, or with three more chest leads, fit.
MAX_LEADS = 16
MIN_FS, MAX_FS = 100, 48_000


def check_bytes(size: int) -> None:
    """Refuse a file, or what it unpacks to, past the limit."""
    if size > MAX_BYTES:
        raise InputError(f"it holds {size / 1e9:,.0f} GB, and the limit is {MAX_BYTES // 10**9} GB; split it")


def check_duration(duration_s: float) -> None:
    """Refuse a recording past the limit."""
    if duration_s > MAX_DAYS * 86400:
        raise InputError(f"it spans {duration_s / 86400:,.1f} days, and the limit is {MAX_DAYS}; split it")


def is_ecg_rate(fs: float) -> bool:
    """Whether a measured rate is within the range, give or take the error of a device's clock."""
    return 0.98 * MIN_FS <= fs <= 1.02 * MAX_FS
