"""One table of text for the terminal, Markdown or LaTeX. Names from users stay text in each."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

# An underscore inside a word is no emphasis, and config names are full of them.
_MARKDOWN_SPECIAL = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}"}
    | {"±": r"$\pm$", "–": "--", "−": "$-$", "Δ": r"$\Delta$"}
)


@dataclass(frozen=True)
class TextTable:
    """Cells under headings. The first ``text_columns`` are aligned left, and the others right."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int

    def print(self) -> None:
        """Print it for the terminal."""
        columns = [
            Column(heading, justify="left" if is_text else "right", overflow="fold")
            for heading, is_text in zip(self.headings, self._is_text, strict=True)
        ]
        table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for row in self.rows:
            table.add_row(*map(Text, row))
        Console(width=None if sys.stdout.isatty() else 1000).print(table)

    def as_markdown(self) -> str:
        """As a pipe table."""
        rule = ["---" if is_text else "---:" for is_text in self._is_text]
        return "\n".join(
            f"| {' | '.join(map(escape_markdown, row))} |" for row in (self.headings, rule, *self.rows)
        )

    def as_latex(self) -> str:
        """As a ``tabular`` with the rules of the booktabs package."""
        heading, *rows = (" & ".join(map(escape_latex, row)) + r" \\" for row in (self.headings, *self.rows))
        alignment = "".join("l" if is_text else "r" for is_text in self._is_text)
        lines = [
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            heading,
            r"\midrule",
            *rows,
            r"\bottomrule",
        ]
        return "\n".join([*lines, r"\end{tabular}"])

    @property
    def _is_text(self) -> list[bool]:
        return [position < self.text_columns for position in range(len(self.headings))]


def escape_markdown(text: str) -> str:
    """Text on one line that Markdown shows as it is."""
    return " ".join(_MARKDOWN_SPECIAL.sub(r"\\\g<0>", text).split())


def escape_latex(text: str) -> str:
    """Text on one line that LaTeX shows as it is."""
    return " ".join(text.split()).translate(_LATEX)
