"""The classes that an experiment sorts beats into."""

from collections.abc import Mapping

import numpy as np

from pvc_lightning.ecg.beats import AAMI_SYMBOLS
from pvc_lightning.errors import InputError

OTHER = "other"
UNUSED = -1


class ClassScheme:
    """Maps WFDB beat symbols to class numbers. N is class 0, and the rest follow in alphabetical order.

    Args:
        symbols: For each class, its WFDB symbols as one string, or ``other`` for all beats that no other
            class has. Beats of no class are ``UNUSED``.
    """

    def __init__(self, symbols: Mapping[str, str]) -> None:
        self.names = tuple(sorted(symbols, key=lambda name: (name != "N", name)))
        self._symbols = dict(symbols)
        listed = "".join(value for value in symbols.values() if value != OTHER)
        if unknown := set(listed) - set("".join(AAMI_SYMBOLS.values())):
            raise InputError(f"classes: {''.join(sorted(unknown))!r} is no WFDB beat symbol")
        if len(symbols) < 2 or len(set(listed)) < len(listed) or list(symbols.values()).count(OTHER) > 1:
            raise InputError(f"classes must be two or more that share no symbol, not {dict(symbols)}")

    def encode(self, symbols: np.ndarray) -> np.ndarray:
        """``(beats,)`` int8 class numbers."""
        groups = [self._symbols[name] for name in self.names]
        targets = np.full(len(symbols), groups.index(OTHER) if OTHER in groups else UNUSED, np.int8)
        for number, group in enumerate(groups):
            if group != OTHER:
                targets[np.isin(symbols, list(group))] = number
        return targets
