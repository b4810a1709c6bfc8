"""The two released classes whose work ``Preprocessing`` now does. Stored configs and programs still name them."""

from abc import ABCMeta, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from pvc_lightning.ecg.band import remove_baseline
from pvc_lightning.ecg.filters import Filter
from pvc_lightning.ecg.preprocessing import MARGIN_S, Preprocessing


class _LikePreprocessing(ABCMeta):
    """Makes each subclass of ``Preparation`` count as a ``Preprocessing``, and the other way round."""

    def __init__(cls: Any, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if cls.__bases__ != (object,):
            Preprocessing.register(cls)

    def __subclasses__(cls: Any) -> list[Any]:
        # Both issubclass and the parser's search for a class's short name go through this list.
        return [*type.__subclasses__(cls), *([Preprocessing] if cls is Preparation else [])]


class Preparation(metaclass=_LikePreprocessing):
    """The released base of a user's own resampling and filtering. Its subclasses are frozen dataclasses.

    It cannot inherit from ``Preprocessing``, whose fields would then come before a subclass's own.
    The methods are those of ``Preprocessing``.
    """

    fs: float | None
    reach_s = property(lambda _: MARGIN_S)
    pieces = Preprocessing.pieces

    @abstractmethod
    def ratio(self, fs: float) -> Fraction: ...

    @abstractmethod
    def apply(self, signal: np.ndarray, fs: float) -> np.ndarray: ...

    def apply_to_lead(self, lead: np.ndarray, fs: float) -> np.ndarray:
        return self.apply(lead[None], fs)[0]


@dataclass(frozen=True, eq=False)
class Conditioning(Preprocessing):
    """A ``Preprocessing`` without filters, whose defaults are the shipped detector's rate and band."""

    fs: float = 125.0
    filters: Sequence[Filter] = field(default=(), init=False, repr=False)
    highpass_hz: float = 0.5
    lowpass_hz: float = 40.0

    def condition(self, lead: np.ndarray, fs: float) -> np.ndarray:
        """The same as ``apply_to_lead``."""
        return self.apply_to_lead(lead, fs)

    def remove_baseline(self, signal: np.ndarray) -> np.ndarray:
        """High-pass ``(..., samples)`` that are at the working rate already."""
        return remove_baseline(signal, self.fs, self.highpass_hz)
