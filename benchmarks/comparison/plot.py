"""The plot of accuracy against cost."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.report.plots.style import BLUE, VERMILION, paper_style

OURS = ("classifiers/template_net", "detectors/ours_on_ds1", "detectors/shipped")


def plot_accuracy_against_cost(path, panels):
    """Draw V F1 on DS2 over training time, with a panel for each title's runs by their labels."""
    with paper_style():
        figure = Figure((9, 4.1), layout="constrained")
        for axes, (title, runs) in zip(
            figure.subplots(1, len(panels), sharey=True), panels.items(), strict=True
        ):
            for number, (label, run) in enumerate(runs.items(), start=1):
                _draw_run(axes, number, label, run)
            axes.set(
                title=title,
                xscale="log",
                xlabel="Minutes of training on two cores",
                xlim=(0.5, 25),
                ylim=(0, 102),
            )
            axes.set_xticks([0.5, 1, 2, 5, 10, 20])
            axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
            axes.legend(loc="upper left", bbox_to_anchor=(0, -0.16), ncols=2, handlelength=0, columnspacing=1)
            axes.grid(axis="y", linewidth=0.3)
        figure.axes[0].set_ylabel("V F1 on DS2, % (95% interval)")
        with atomic_path(path) as temporary:
            figure.savefig(temporary, format="png")


def _draw_run(axes, number, label, run):
    minutes, f1 = run.total("seconds") / 60, run.gross("mitdb", "V", "f1")
    colour = VERMILION if run.name in OURS else BLUE
    axes.vlines(minutes, *(100 * end for end in f1.interval), colour, linewidth=0.9, alpha=0.6)
    axes.plot(minutes, 100 * f1.value, "o", color=colour, markersize=10, clip_on=False)
    axes.text(minutes, 100 * f1.value, number, color="w", ha="center", va="center_baseline", weight="bold")
    axes.plot([], [], " ", label=f"{number}  {label}")
