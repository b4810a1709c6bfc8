"""Figures of scores: over the epochs, by record, and by class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from scipy.special import logit

from pvc_lightning.plots.style import BLUE, ORANGE, class_colour
from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring.evaluation import Evaluation

_WORST_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A classifier's ``(true, predicted)`` counts, ``(beats,)`` true classes and ``(beats, classes)`` outputs."""

    classes: Sequence[str]
    confusion: np.ndarray
    targets: np.ndarray
    probabilities: np.ndarray


def plot_class_report(
    title: str, evaluation: Evaluation, history: Sequence[Sequence[Any]], outcomes: Outcomes | None
) -> Figure:
    """One page on a split.

    Args:
        title: Says which split and weights.
        evaluation: Its scores.
        history: Rows of epoch, class, sensitivity, PPV and F1. With none, those panels are left out.
        outcomes: None for a network that finds events, which has no confusion matrix or curves.
    """
    rows = [["se", "ppv", "f1"]] * bool(history) + [
        ["confusion", "curves", "records"] if outcomes else ["records"] * 3
    ]
    figure = Figure((10, 0.3 + 2.9 * len(rows)), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    if history:
        for column, (key, name) in enumerate(
            {"se": "Sensitivity", "ppv": "PPV", "f1": "F1"}.items(), start=2
        ):
            _draw_history(axes[key], name, [(row[0], row[1], row[column]) for row in history])
        axes["se"].legend()
    if outcomes:
        _draw_confusion(axes["confusion"], outcomes)
        _draw_curves(axes["curves"], outcomes, evaluation)
    _draw_records(axes["records"], evaluation)
    return figure


def plot_histograms(title: str, edges: np.ndarray, counts: Mapping[str, Mapping[str, np.ndarray]]) -> Figure:
    """A panel for each output, from its counts between ``edges`` by true class."""
    figure = Figure((4.4 * len(counts), 3), layout="constrained")
    figure.suptitle(title)
    highest = max(bins.max(initial=1) for by_class in counts.values() for bins in by_class.values())
    for axes, (output, by_class) in zip(
        figure.subplots(1, len(counts), squeeze=False, sharey=True)[0], counts.items(), strict=True
    ):
        for name, bins in by_class.items():
            axes.stairs(bins, edges, color=class_colour(name), fill=True, alpha=0.2)
            axes.stairs(bins, edges, color=class_colour(name), label=f"True {name} ({bins.sum():,})")
        axes.set(xlabel=f"Predicted probability of {output}", ylabel="Beats", yscale="log", xlim=(0, 1))
        axes.set_ylim(0.7, 1.5 * highest)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.minorticks_off()
        axes.legend(loc="upper center")
    return figure


def _draw_history(axes: Axes, title: str, points: Sequence[tuple[int, str, float | None]]) -> None:
    for name in dict.fromkeys(name for _, name, _ in points):
        epochs, values = np.array([(epoch, value) for epoch, own, value in points if own == name], float).T
        axes.plot(epochs, values, ".-", color=class_colour(name), label=name, markersize=4)
    axes.set(title=title, xlabel="Epoch", ylim=(-0.02, 1.02))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _draw_confusion(axes: Axes, outcomes: Outcomes) -> None:
    shares = outcomes.confusion / np.maximum(outcomes.confusion.sum(1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), count in np.ndenumerate(outcomes.confusion):
        share = shares[row, column]
        axes.text(
            column,
            row,
            f"{count:,}\n{share:.1%}",
            ha="center",
            va="center",
            color="w" if share > 0.55 else "k",
        )
    ticks = range(len(outcomes.classes))
    axes.set_xticks(ticks, outcomes.classes)
    axes.set_yticks(ticks, outcomes.classes)
    axes.set(title="Beats, and share of each true class", xlabel="Predicted", ylabel="True")
    axes.spines[:].set_visible(False)


def _draw_curves(axes: Axes, outcomes: Outcomes, evaluation: Evaluation) -> None:
    for number, name in enumerate(outcomes.classes):
        score = evaluation.overall[name]
        if score.auprc is not None:
            histogram = score.histogram or Histogram.of(
                logit(outcomes.probabilities[:, number]), outcomes.targets == number
            )
            _, ppv, se = histogram.precision_recall()
            label = f"{name}, area {histogram.auprc or 0:.3f}"
            # Each PPV holds from the sensitivity before it, and the first from 0.
            axes.stairs(ppv, np.append(0, se), baseline=None, color=class_colour(name), label=label, lw=1.2)
            axes.plot(score.counts.se or 0, score.counts.ppv or 0, "o", color=class_colour(name))
    axes.set(title="Precision and recall; dots mark the labels given", xlabel="Sensitivity", ylabel="PPV")
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    axes.legend(loc="lower left")


def _draw_records(axes: Axes, evaluation: Evaluation) -> None:
    worst = evaluation.worst_records()[:_WORST_SHOWN]
    missed, false = (np.array([getattr(score.counts, key) for *_, score in worst]) for key in ("fn", "fp"))
    axes.barh(range(len(worst)), missed, color=BLUE, label="Missed")
    axes.barh(range(len(worst)), false, left=missed, color=ORANGE, label="False")
    axes.set_yticks(
        range(len(worst)), [f"{database}/{record}, {name}" for database, record, name, _ in worst]
    )
    axes.set(
        title="Records with most errors", xlabel="Beats", xlim=(0, 1.05 * (missed + false).max(initial=1))
    )
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.invert_yaxis()
    axes.legend(loc="lower right")
