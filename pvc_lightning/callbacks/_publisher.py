"""Where a callback's figures, charts and tables go: the run folder, the run's page and W&B."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from PIL import Image

from pvc_lightning.callbacks.wandb_logger import SafeWandbLogger
from pvc_lightning.dashboard._contents import HEADINGS, Cell, Item, Section, add_to_contents
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.io.spreadsheet import save_csv
from pvc_lightning.plots._charts import Chart, plot_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A browser stays quick with this many rows. The CSV file and W&B get all of them.
_MOST_ROWS_ON_PAGE = 300
# Of zlib's levels, the higher ones take much longer and save little.
_PNG_COMPRESSION = 3


@dataclass(frozen=True)
class Publisher:
    """Puts one evaluation's figures, charts and tables into the run folder, onto its page, and into W&B.

    Attributes:
        folder: The folder of this part's figures.
        part: ``val`` or ``test``.
        epoch: The epoch just trained, or None for a saved checkpoint.
        step: Where W&B shows them on its axis.
        dashboards: The loggers that take them.
        section: Where the run's page shows them: ``scores``, ``patients``, ``mistakes``, ``explanations``,
            ``calibration`` or ``other``.
        pdf: Whether each picture is also saved as a PDF.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     publisher = Publisher(Path(folder), "val", epoch=4, step=0, dashboards=[])
        ...     publisher.table("noise", [["patient", "share"], ["mitdb/105", 0.08]])
        ...     print(Path(folder, "noise-0004.csv").read_text(), end="")
        patient,share
        mitdb/105,0.08
    """

    folder: Path
    part: str
    epoch: int | None
    step: int
    dashboards: Sequence[SafeWandbLogger]
    section: Section = "other"
    pdf: bool = False

    def __post_init__(self) -> None:
        if self.section not in HEADINGS:
            raise InputError(f"there is no section {self.section!r}; choose one of {', '.join(HEADINGS)}")

    @property
    def title(self) -> str:
        """Says in a figure which beats and weights it is of."""
        split = "Test" if self.part == "test" else "Validation"
        return split if self.epoch is None else f"{split}, epoch {self.epoch}"

    def in_section(self, section: Section) -> Self:
        """A publisher for another section of the page."""
        return replace(self, section=section)

    def figure(
        self, name: str, figure: "Figure", shows_ecg: bool, caption: str = "", on_page: bool = True
    ) -> None:
        """Publish a picture, as ``PART/figures/NAME`` in W&B.

        Args:
            name: Names its files and its key.
            figure: The picture.
            shows_ecg: Whether ``wandb.upload_ecg: false`` keeps it local.
            caption: Says on the page how to read it.
            on_page: With False the page only links to it, as suits a figure that repeats a table's pictures.
        """
        files = self._save_picture(self._stem(name), figure)
        add_to_contents(self.folder, Item("figure", name, self.section, self.epoch, caption, files, on_page))
        for logger in self.dashboards:
            logger.send_figure(f"{self.part}/figures/{name}", self.folder / files[0], self.step, shows_ecg)

    def table(
        self,
        name: str,
        rows: Sequence[Sequence[object]],
        upload: bool = True,
        caption: str = "",
        on_page: bool = True,
    ) -> None:
        """Publish a table, as ``PART/tables/NAME`` in W&B.

        A cell may be a Matplotlib figure or a PIL image. W&B and the page show it, and the CSV file has its path.
        Such pictures are taken to show ECG, so with ``wandb.upload_ecg: false`` W&B gets the other columns only.

        Args:
            name: Names its files and its key.
            rows: The header, then the rows. The page can filter by the columns ``patient``, ``class``,
                ``reference``, ``label``, ``outcome`` and ``method``.
            upload: False suits the raw values behind a figure. W&B does not get them, and the page links to them.
            caption: Says on the page how to read it.
            on_page: With False the page only links to it.
        """
        stem = self._stem(name)
        cells, picture_columns = self._save_pictures_in(rows, stem)
        save_csv(self.folder / f"{stem}.csv", cells)
        item = Item("table", name, self.section, self.epoch, caption, [f"{stem}.csv"], on_page and upload)
        if item.on_page:
            shown = [[_plain(cell) for cell in row] for row in cells[: 1 + _MOST_ROWS_ON_PAGE]]
            item = replace(item, rows=shown, n_rows=len(rows) - 1, picture_columns=picture_columns)
        add_to_contents(self.folder, item)
        if upload and self.dashboards:
            for row in cells[1:]:
                for column in picture_columns:
                    row[column] = row[column] and self.folder / row[column]
            for logger in self.dashboards:
                logger.send_table(f"{self.part}/tables/{name}", cells, self.step, picture_columns)

    def gallery(
        self,
        name: str,
        figure: "Figure",
        rows: Sequence[Sequence[object]],
        boxes: Sequence[tuple[float, float, float, float]],
        caption: str = "",
        table_name: str | None = None,
    ) -> None:
        """Publish a figure of ECG, and a table that has a part of it in each row. The figure is drawn only once.

        Args:
            name: The figure's name.
            figure: All the rows' pictures.
            rows: As for ``table``. A last column, ``picture``, is added.
            boxes: The left, bottom, right and top of each row's picture, as fractions of the figure.
            caption: Says on the page how to read the table.
            table_name: The table's name, if it is not the figure's.
        """
        self.figure(name, figure, shows_ecg=True, on_page=False)
        with Image.open(self.folder / f"{self._stem(name)}.png") as whole:
            width, height = whole.size
            pictures = [
                whole.crop((left * width, (1 - top) * height, right * width, (1 - bottom) * height))
                for left, bottom, right, top in boxes
            ]
        body = [[*row, picture] for row, picture in zip(rows[1:], pictures, strict=True)]
        self.table(table_name or name, [[*rows[0], "picture"], *body], caption=caption)

    def chart(self, name: str, chart: Chart, caption: str = "") -> None:
        """Publish curves as a picture and a table. W&B lays each over other runs', as ``PART/charts/NAME_CURVE``."""
        stem, header = self._stem(name), [chart.x_label, chart.y_label]
        rows = [[curve, *point] for curve in chart.curves for point in chart.points(curve)]
        save_csv(self.folder / f"{stem}.csv", [["curve", *header], *rows])
        files = [*self._save_picture(stem, plot_chart(self.title, chart)), f"{stem}.csv"]
        add_to_contents(self.folder, Item("chart", name, self.section, self.epoch, caption, files))
        for logger in self.dashboards:
            for curve in chart.curves:
                key, title = f"{self.part}/charts/{name}_{curve}", f"{chart.title}: {curve}"
                logger.send_chart(key, title, [header, *chart.points(curve)], self.step)

    def scalars(self, values: Mapping[str, float]) -> None:
        """Log numbers to W&B as ``PART/NAME``, to compare across runs. Put them in a table too, for the page."""
        metrics = {f"{self.part}/{name}": float(value) for name, value in values.items()}
        for logger in self.dashboards:
            logger.log_metrics(metrics, self.step)

    def _stem(self, name: str) -> str:
        return name if self.epoch is None else f"{name}-{self.epoch:04d}"

    def _save_picture(self, stem: str, figure: "Figure | Image.Image") -> list[str]:
        """Gives the files' paths from the folder, the PNG first."""
        if isinstance(figure, Image.Image):
            with atomic_path(self.folder / f"{stem}.png") as temporary:
                figure.save(temporary, "png", compress_level=_PNG_COMPRESSION)
            return [f"{stem}.png"]
        options: dict[str, dict[str, Any]] = {"png": {"pil_kwargs": {"compress_level": _PNG_COMPRESSION}}}
        if self.pdf:
            options["pdf"] = {"metadata": {"CreationDate": None}}
        for extension, own in options.items():
            with atomic_path(self.folder / f"{stem}.{extension}") as temporary:
                figure.savefig(temporary, format=extension, **own)
        return [f"{stem}.{extension}" for extension in options]

    def _save_pictures_in(
        self, rows: Sequence[Sequence[object]], stem: str
    ) -> tuple[list[list[Any]], list[int]]:
        """Gives the rows with each picture's path in its place, and the columns that had any."""
        from matplotlib.figure import Figure

        cells: list[list[Any]] = [list(row) for row in rows]
        columns = set()
        for number, row in enumerate(cells):
            for column, cell in enumerate(row):
                if isinstance(cell, Figure | Image.Image):
                    row[column] = self._save_picture(f"{stem}/{number:03d}-{column}", cell)[0]
                    columns.add(column)
        return cells, sorted(columns)


def _plain(cell: object) -> Cell:
    """A cell as JSON can hold it."""
    value = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)
