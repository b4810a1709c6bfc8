"""The cohort's page: each recording's burdens in order of size, with links to the reports and no script."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import numpy as np

from pvc_lightning import __version__
from pvc_lightning.cohort._flags import FLAGS
from pvc_lightning.cohort._rows import LABELLED, CohortRow
from pvc_lightning.report import trends
from pvc_lightning.report._axes import round_axis
from pvc_lightning.report._templates import load_templates

PAGE_TITLE = " · Cohort</title>"
# Each chart's column, name and colour.
_BURDENS = (
    ("v_burden_percent", "Ventricular burden, % of beats", "V"),
    ("s_burden_percent", "Supraventricular burden, % of beats", "S"),
    ("af_burden_percent", "Atrial fibrillation, % of analysed time", "AF"),
)
# In a chart of a few recordings, the bars are as narrow as if there were this many.
_FEWEST_PLACES = 20


@dataclass(frozen=True)
class _Chart:
    """One burden: the recordings that have any, the highest first, and the quartiles of all that have a figure."""

    name: str
    colour: str
    column: str
    rows: Sequence[CohortRow]
    n_measured: int
    quartiles: Sequence[float]
    highest: float
    ticks: Sequence[tuple[float, str]]

    @property
    def step(self) -> float:
        """The distance from one bar to the next."""
        return trends.WIDTH / max(len(self.rows), _FEWEST_PLACES)


def render_page(rows: Sequence[CohortRow], title: str, page: Path, table: Path) -> str:
    """The HTML of a page that will lie at ``page``, beside ``table``."""
    labelled = sorted(
        (row for row in rows if row.status == LABELLED), key=lambda row: -_burden(row, "v_burden_percent")
    )
    flags = Counter(flag for row in labelled for flag in row.flags)

    def link(path: Path) -> str:
        return quote(os.fsencode(Path(os.path.relpath(path, page.parent)).as_posix()))

    return (
        load_templates()
        .get_template("cohort.html")
        .render(
            title=title,
            version=__version__,
            link=link,
            table=table,
            labelled=labelled,
            others=[row for row in rows if row.status != LABELLED],
            charts=[chart for burden in _BURDENS if (chart := _draw_chart(labelled, *burden))],
            flags=[(flag, meaning, flags[flag]) for flag, meaning in FLAGS.items() if flags[flag]],
            sources=Counter(row.labelled_by for row in labelled).most_common(),
            reviews=Counter(row.review for row in labelled),
        )
    )


def _draw_chart(rows: Sequence[CohortRow], column: str, name: str, colour: str) -> _Chart | None:
    measured = [row for row in rows if row.figures[column] is not None]
    if not measured:
        return None
    burdens = [_burden(row, column) for row in measured]
    _, highest, ticks = round_axis(0, max(*burdens, 0.1), trends.HEIGHT)
    having = sorted(
        (row for row in measured if _burden(row, column) > 0), key=lambda row: -_burden(row, column)
    )
    quartiles = np.percentile(burdens, [25, 50, 75]).tolist()
    return _Chart(name, colour, column, having, len(measured), quartiles, highest, ticks)


def _burden(row: CohortRow, column: str) -> float:
    return float(row.figures[column] or 0)
