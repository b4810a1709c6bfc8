"""The list of what the callbacks last published into a folder of figures, from which the run's page is made."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from pvc_lightning.io.atomic import write_json
from pvc_lightning.io.versions import check_version

Section = Literal["scores", "patients", "mistakes", "explanations", "calibration", "other"]
Cell = str | int | float | None

# The page and the workspace both have these, in this order.
HEADINGS: dict[Section, str] = {
    "scores": "Scores",
    "patients": "Patients",
    "mistakes": "Mistakes",
    "explanations": "Explanations",
    "calibration": "Calibration",
    "other": "Other figures",
}
_FILE = "contents.json"
_VERSION = 1


@dataclass(frozen=True)
class Item:
    """One figure, chart or table. Paths are relative to its folder.

    Attributes:
        kind: ``figure``, ``chart`` or ``table``. With the name, it tells the item from all others.
        name: The stem of its files, without the epoch.
        section: Where the page puts it.
        epoch: The epoch after which it was drawn, or None for a saved checkpoint.
        caption: Says how to read it.
        files: Its PNG, PDF and CSV files.
        on_page: Whether the page shows it, or only links to its files.
        rows: A table's header and first rows.
        n_rows: How many rows the whole table has.
        picture_columns: The numbers of the columns that hold the path of a picture.
    """

    kind: str
    name: str
    section: Section
    epoch: int | None
    caption: str
    files: list[str]
    on_page: bool = True
    rows: list[list[Cell]] = field(default_factory=list)
    n_rows: int = 0
    picture_columns: list[int] = field(default_factory=list)


def read_contents(folder: Path) -> list[Item]:
    """The items of a folder, in the order in which they were first published."""
    path = folder / _FILE
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return []  # The list holds no result, and the next drawing makes it again.
    check_version(content if isinstance(content, dict) else {}, _VERSION, path)
    return [Item(**item) for item in content["items"]]


def add_to_contents(folder: Path, item: Item) -> None:
    """List an item, in the place of its earlier drawing if it has one."""
    items = {(each.kind, each.name): asdict(each) for each in (*read_contents(folder), item)}
    write_json(folder / _FILE, {"format_version": _VERSION, "items": list(items.values())})
