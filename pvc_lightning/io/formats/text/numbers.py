"""Numbers as any locale writes them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation

import numpy as np

_MISSING = {"", "-", "--", ".", "?", "na", "n/a", "#n/a", "#nv", "nan", "-nan", "null", "none", "<na>"}
_MISSING |= {"inf", "-inf", "+inf", "infinity", "-infinity"}
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "٫": ",", "’": "'", "\xa0": " ", "\u202f": " "})
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,' ]\d{3})*(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+(?:\{decimal}\d*)?")
    for decimal, group in (".,", ",.")
}


class CellError(ValueError):
    """The cell at ``index`` cannot be read."""

    def __init__(self, index: int) -> None:
        self.index = index


def bare(cell: str) -> str:
    """A cell without its padding and quotes, and with ASCII signs."""
    return cell.translate(_SPELLINGS).strip().strip("'\"").strip()


def is_number(text: str) -> bool:
    """Whether a bare cell is a number in some locale."""
    return _NUMBER.fullmatch(text) is not None


def is_missing(text: str) -> bool:
    """Whether a bare cell says that there is no value."""
    return text.lower() in _MISSING


class NumberParser:
    """Parses the cells of one column, piece by piece. The first marks that it meets fix the decimal mark."""

    def __init__(self) -> None:
        self._decimal: str | None = None

    def __call__(self, cells: Sequence[str]) -> np.ndarray:
        """The value of each cell, with NaN for a missing one.

        Raises:
            CellError: A cell is no number, or has another decimal mark than the rest.
        """
        text = "\n".join(cells)
        if self._decimal is None and ("." in text or "," in text):
            self._decimal = _find_decimal_mark([bare(cell) for cell in cells])
        if self._decimal != "," or "." not in text:
            try:
                return np.array(text.replace(",", ".").split("\n") if self._decimal == "," else cells, float)
            except ValueError:
                pass
        return np.array([self._parse(bare(cell), index) for index, cell in enumerate(cells)], float)

    def _parse(self, text: str, index: int) -> float:
        decimal = self._decimal or "."
        if is_missing(text):
            return np.nan
        if _GROUPED[decimal].fullmatch(text):
            text = re.sub(rf"[^-+\d{decimal}]", "", text)
        elif not is_number(text) or re.search(rf"[^-+\deE{decimal}]", text) or text.count(decimal) > 1:
            raise CellError(index)
        return float(text.replace(",", "."))


def _find_decimal_mark(texts: list[str]) -> str | None:
    numbers = [text for text in texts if is_number(text)]
    marked = [text for text in numbers if "." in text or "," in text]
    if not marked:
        return None
    commas = sum(text.rfind(",") > text.rfind(".") for text in marked)
    last, other = ",." if commas > len(marked) / 2 else ".,"
    # "1,032" beside "976" groups thousands: decimals that drop their zeros would also give "1,03".
    groups = all(_GROUPED[other].fullmatch(text) and other not in text for text in marked)
    is_beside_hundreds = any(len(text.lstrip("+-")) == 3 and text.lstrip("+-").isdigit() for text in numbers)
    return other if groups and (is_beside_hundreds or marked[0].count(last) > 1) else last


def read_decimal(text: str) -> Decimal | None:
    """A bare cell's number with the digits that it was written with, or None if it is none.

    This is for a cell on its own, so a lone point or comma marks decimals.
    """
    mark = max(".,", key=text.rfind)
    whole, _, fraction = text.rpartition(mark) if text.count(mark) == 1 else (text, "", "")
    if is_number(text):
        with suppress(InvalidOperation):
            return Decimal(re.sub("[.,' ]", "", whole) + (fraction and f".{fraction}"))
    return None
