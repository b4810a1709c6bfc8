"""The plots of the headline figures and of the paired differences."""

from matplotlib.figure import Figure

from benchmarks.comparison.pairs import FIGURES
from pvc_lightning.cli._comparison_plots import DifferenceLine, draw_differences
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.plots.style import BLUE, VERMILION, paper_style

_RUNS = (("As published, here", BLUE, -0.13), ("With the patient's context", VERMILION, 0.13))


def plot_headlines(path, headlines):
    """Draw a row for each: the paper's F1, and those of its two runs with their intervals."""
    with paper_style():
        figure = Figure((8, 4.6), layout="constrained")
        axes = figure.subplots()
        papers = [(each.paper, row) for row, each in enumerate(headlines) if each.paper is not None]
        axes.plot(*zip(*papers, strict=True), "k|", markersize=14, markeredgewidth=1.6, label="The paper")
        columns = zip(*(each.figures for each in headlines), strict=True)
        for estimates, (label, colour, shift) in zip(columns, _RUNS, strict=True):
            rows = [row + shift for row in range(len(headlines))]
            axes.plot([100 * each.value for each in estimates], rows, "o", color=colour, label=label)
            for row, each in zip(rows, estimates, strict=True):
                if each.interval:
                    axes.hlines(row, *(100 * end for end in each.interval), colour, linewidth=0.9, alpha=0.6)
        axes.set_yticks(range(len(headlines)), [f"{each.method}: {each.measure}" for each in headlines])
        axes.set(
            xlabel="F1 on new patients, % (95% interval)", xlim=(0, 101), ylim=(len(headlines) - 0.4, -0.6)
        )
        axes.grid(axis="x", linewidth=0.3)
        figure.legend(loc="outside upper right", ncols=3)
        _save(figure, path)


def plot_pairs(path, outcomes):
    """Draw the differences of all pairs, as `pvc compare` draws those from one baseline."""
    lines = [
        DifferenceLine(f"{each.pair.paper}: {each.pair.title}, {each.label}", each.label, each.differences)
        for each in outcomes
    ]
    with paper_style():
        figure = draw_differences(lines, FIGURES, "Right of the line, the first of the two is better")
        figure.set_figwidth(10)
        _save(figure, path)


def _save(figure, path):
    with atomic_path(path) as temporary:
        figure.savefig(temporary, format="png")
