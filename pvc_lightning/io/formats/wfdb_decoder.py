"""The two private names of wfdb that reading a signal in pieces needs, checked before they are used."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from pvc_lightning.errors import InputError

_ARGUMENTS = (
    "file_name dir_name pn_dir fmt n_sig sig_len byte_offset samps_per_frame skew init_value sampfrom sampto "
    "channels ignore_skew"
)


@dataclass(frozen=True)
class Decoder:
    """What ``wfdb.rdrecord`` decodes a segment with, and each format's value for a missing sample."""

    read_segment: Callable[..., list[np.ndarray]]
    missing: Mapping[str, int | None]


@cache
def wfdb_decoder() -> Decoder:
    """The installed wfdb's. Unchecked, a change in it would be taken for a damaged file."""
    # wfdb is slow to import, which a command that meets no WFDB signal should not pay for.
    import wfdb

    try:
        from wfdb.io._signal import INVALID_SAMPLE_VALUE, _rd_segment

        inspect.signature(_rd_segment).bind(**dict.fromkeys(_ARGUMENTS.split()))
    except (ImportError, TypeError) as error:
        raise InputError(
            f"wfdb {wfdb.__version__} has another decoder than this release knows; pip install 'wfdb==4.3.*'"
        ) from error
    return Decoder(_rd_segment, INVALID_SAMPLE_VALUE)
