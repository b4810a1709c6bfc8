"""The parameters of a request, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pvc_lightning.errors import InputError

# No sample number comes near this, and NumPy can still add to it.
_LARGEST = 1 << 50


@dataclass(frozen=True)
class Parameters:
    """A request's query, or its JSON body."""

    values: Mapping[str, Any]

    def __contains__(self, name: str) -> bool:
        return self.values.get(name) is not None

    def text(self, name: str) -> str:
        """That parameter as text."""
        if not isinstance(value := self.values.get(name), str):
            raise InputError(f"the request lacks {name}")
        return value

    def number(self, name: str, least: int = -_LARGEST, most: int = _LARGEST) -> int:
        """That parameter as a whole number within those bounds."""
        return _whole_number(name, self.values.get(name), least, most)

    def numbers(self, name: str) -> list[int]:
        """That parameter as whole numbers, from a list or from text with commas. It may be left out."""
        values = self.values.get(name) or []
        values = values if isinstance(values, list) else str(values).split(",")
        return [_whole_number(name, value, -_LARGEST, _LARGEST) for value in values]


def _whole_number(name: str, value: Any, least: int, most: int) -> int:
    try:
        number = int(str(value))
    except ValueError:
        raise InputError(f"{name} must be a whole number") from None
    if not least <= number <= most:
        raise InputError(f"{name} must be from {least:,} to {most:,}")
    return number
