"""The plots of ``pvc compare --against``: the differences with their intervals, and each patient's paired scores."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.plots.style import GREY, class_colour, paper_style
from pvc_lightning.runs._paired import Pair
from pvc_lightning.runs._pooling import NATURAL
from pvc_lightning.scoring._resampling import SIGNIFICANCE, Difference
from pvc_lightning.scoring.evaluation import OVERALL, RATIO_HEADINGS

_SUFFIXES = (".png", ".pdf")
# The patients who lie furthest from the diagonal are named.
_NAMED_PATIENTS = 3
# A search may have a hundred groups. The table has them all.
_MAX_PATIENT_PANELS = 12
_NAME_WIDTH = 38


@dataclass(frozen=True)
class DifferenceLine:
    """One line of the plot of differences.

    Attributes:
        name: What stands beside it.
        label: The class, which gives it its colour.
        differences: By figure. None where one is undefined.
    """

    name: str
    label: str
    differences: Mapping[str, Difference | None]


def save_plots(pairs: Sequence[Pair], figures: Sequence[str], folder: Path) -> None:
    """Write both plots, or remove those of an earlier comparison if there is nothing to draw."""
    pairs = [pair for pair in pairs if pair.row.sample == NATURAL]
    with paper_style():
        plots = (
            {"differences": _draw_groups(pairs, figures), "patients": draw_patients(pairs)} if pairs else {}
        )
        for path in (
            folder / f"{name}{suffix}" for name in ("differences", "patients") for suffix in _SUFFIXES
        ):
            if (plot := plots.get(path.stem)) is None:
                path.unlink(missing_ok=True)
                continue
            with atomic_path(path) as temporary:
                plot.savefig(temporary, format=path.suffix[1:])


def _draw_groups(pairs: Sequence[Pair], figures: Sequence[str]) -> Figure:
    """A line for each group, database and class."""
    lines = [
        DifferenceLine(
            f"{_wrapped(pair.row.group)}\n{pair.row.label}, {pair.row.database}",
            pair.row.label,
            pair.differences,
        )
        for pair in pairs
    ]
    return draw_differences(lines, figures, f"Each group less {pairs[0].baseline.group}")


def draw_differences(lines: Sequence[DifferenceLine], figures: Sequence[str], title: str) -> Figure:
    """A panel for each figure, with those lines from top to bottom. All share one scale."""
    names = [line.name for line in lines]
    height = 1.3 + 0.16 * len(lines) * max(name.count("\n") + 1.5 for name in names)
    plot = Figure(figsize=(3.2 + 2.6 * len(figures), height), layout="constrained")
    panels = plot.subplots(1, len(figures), sharex=True, sharey=True, squeeze=False)[0]
    for axes, figure in zip(panels, figures, strict=True):
        axes.axvline(0, color=GREY, linewidth=0.8)
        for place, line in enumerate(lines):
            if (difference := line.differences[figure]) is None:
                continue
            colour = class_colour(line.label)
            is_significant = difference.p is not None and difference.p < SIGNIFICANCE
            if difference.interval is not None:
                axes.hlines(place, *(100 * end for end in difference.interval), color=colour)
            axes.plot(
                100 * difference.value,
                place,
                "o",
                color=colour,
                markerfacecolor=colour if is_significant else "white",
            )
        axes.set_xlabel(f"Difference in {RATIO_HEADINGS[figure]} (percentage points)")
        axes.grid(axis="x", linewidth=0.3)
    panels[0].set_yticks(range(len(lines)), names)
    panels[0].set_ylim(len(lines) - 0.5, -0.5)
    plot.suptitle(title, wrap=True)
    plot.supxlabel(
        f"Lines are 95% intervals over patients and seeds. A filled point has p < {SIGNIFICANCE}.", fontsize=8
    )
    return plot


def draw_patients(pairs: Sequence[Pair]) -> Figure | None:
    """For each group and class, each patient's F1 and false calls against the baseline's. None without patients."""
    by_panel = defaultdict(list)
    for pair in pairs:
        if pair.row.database != OVERALL and pair.row.seeds and pair.baseline.seeds:
            by_panel[pair.row.group, pair.row.label].append(pair)
    panels = list(by_panel.values())[:_MAX_PATIENT_PANELS]
    if not panels:
        return None
    plot = Figure(figsize=(7.4, 0.6 + 3.4 * len(panels)), layout="constrained")
    for (left, right), own in zip(plot.subplots(len(panels), 2, squeeze=False), panels, strict=True):
        label = own[0].row.label
        scores = {patient: each for pair in own for patient, each in pair.patient_figures("f1").items()}
        f1 = {patient: (100 * theirs, 100 * ours) for patient, (theirs, ours, _) in scores.items()}
        beats = np.array([beats for *_, beats in scores.values()])
        _draw_pairs(left, own[0], f1, 10 + 150 * beats / beats.max(initial=1), 100)
        left.set_title(f"{label} F1 (%); larger points have more {label} beats")
        false_calls = {patient: each for pair in own for patient, each in pair.false_calls().items()}
        most = max(1, *(max(each) for each in false_calls.values()))
        for set_scale in (right.set_xscale, right.set_yscale):
            set_scale("symlog", linthresh=1, linscale=0.5)
        for axis in (right.xaxis, right.yaxis):
            axis.set_major_formatter("{x:,.0f}")
        _draw_pairs(right, own[0], false_calls, np.full(len(false_calls), 18), 1.5 * most)
        right.set_title(f"False {label} calls")
    shown = f" The first {len(panels)} of {len(by_panel)} are drawn." * (len(by_panel) > len(panels))
    plot.suptitle(f"A point for each patient, as the mean over the seeds.{shown}")
    return plot


def _draw_pairs(
    axes: Axes, pair: Pair, points: dict[str, tuple[float, float]], sizes: np.ndarray, top: float
) -> None:
    """Points of the baseline's value and the group's, about the diagonal on which they are equal."""
    theirs, ours = np.reshape(list(points.values()), (-1, 2)).T
    axes.plot([0, top], [0, top], color=GREY, linewidth=0.6)
    axes.scatter(
        theirs, ours, sizes, color=class_colour(pair.row.label), alpha=0.6, linewidths=0, clip_on=False
    )
    names = list(points)
    for number in np.argsort(-sizes * np.abs(ours - theirs))[:_NAMED_PATIENTS]:
        if ours[number] != theirs[number]:
            place = (theirs[number], ours[number])
            axes.annotate(names[number], place, (0, 6), textcoords="offset points", ha="center", fontsize=6)
    axes.set(
        xlim=(0, top), ylim=(0, top), xlabel=_wrapped(pair.baseline.group), ylabel=_wrapped(pair.row.group)
    )
    axes.set_box_aspect(1)


def _wrapped(name: str) -> str:
    return textwrap.fill(name, _NAME_WIDTH)
