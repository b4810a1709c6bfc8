"""The layout of the W&B workspace. It has the sections of a run's page, over all the runs of a project."""

from collections.abc import Sequence
from typing import Any

import wandb_workspaces.reports.v2 as panels
import wandb_workspaces.workspaces as workspaces

from pvc_lightning.dashboard._contents import HEADINGS
from pvc_lightning.dashboard._labels import EXPERIMENT

_PARTS = {"val": "Validation", "test": "Test"}
_RATIOS = {"f1": "F1", "se": "sensitivity", "ppv": "PPV"}
_EXPLANATIONS = ("integrated_gradients", "occlusion", "attention", "grad_cam", "lime")
# The name of each chart that ClassReport publishes, with its title and its axes.
_CHARTS = {
    "precision_recall": ("precision and recall", "Sensitivity", "PPV"),
    "reliability": ("reliability", "Predicted probability", "Observed share"),
}
_STEP = "trainer/global_step"
# W&B would draw 10, and drop the others of a sweep without a word.
_MOST_RUNS = 50


def design_workspace(
    entity: str, project: str, name: str, classes: Sequence[str], parameters: Sequence[str], metric: str
) -> workspaces.Workspace:
    """The workspace, not yet saved.

    Args:
        entity: The W&B team or user.
        project: The W&B project.
        name: What W&B lists it as.
        classes: Those whose scores it shows.
        parameters: The dotted paths in the runs' config of the settings that were varied.
        metric: The key in the summary that the parameters are judged by.
    """
    headline = [(label, ratio) for label in classes for ratio in _RATIOS]
    figures = ("class_report", "output_histogram")
    sections = [
        _section(
            HEADINGS["scores"], _scores(headline), columns=len(_RATIOS), rows=len(classes), is_open=True
        ),
        _section(
            "Test scores", _test_scores(headline), columns=len(_RATIOS), rows=len(classes), is_open=True
        ),
        _section(HEADINGS["patients"], _tables("patients"), columns=2),
        _section(HEADINGS["mistakes"], _tables("mistakes"), columns=1),
        _section(HEADINGS["explanations"], _explanations(), columns=2, rows=3),
        _section(HEADINGS["calibration"], _calibration(classes), columns=len(classes), rows=2),
        _section("Parameters", _parameters(parameters, metric), columns=2),
        _section("Training", _training(), columns=4),
        _section(HEADINGS["other"], [panel for each in figures for panel in _pictures(each)], columns=2),
    ]
    return workspaces.Workspace(
        entity=entity,
        project=project,
        name=name,
        sections=sections,
        settings=workspaces.WorkspaceSettings(x_axis=_STEP, max_runs=_MOST_RUNS),
        runset_settings=workspaces.RunsetSettings(groupby=[workspaces.Config(EXPERIMENT)]),
    )


def _section(
    name: str, content: list[Any], columns: int, rows: int = 1, is_open: bool = False
) -> workspaces.Section:
    layout = workspaces.SectionLayoutSettings(columns=columns, rows=rows)
    return workspaces.Section(name=name, panels=content, is_open=is_open, layout_settings=layout)


def _by_experiment() -> dict[str, Any]:
    """The mean over an experiment's seeds and folds, with the range from the worst to the best."""
    return {"groupby": panels.Config(EXPERIMENT), "groupby_aggfunc": "mean", "groupby_rangefunc": "minmax"}


def _curve(title: str, key: str, **settings: Any) -> panels.LinePlot:
    return panels.LinePlot(
        title=title, x=_STEP, y=[key], title_x="Step", aggregate=True, **_by_experiment(), **settings
    )


def _scores(headline: Sequence[tuple[str, str]]) -> list[Any]:
    return [
        _curve(f"Validation {label} {_RATIOS[ratio]}", f"val/{label}/{ratio}", range_y=(0, 1))
        for label, ratio in headline
    ]


def _test_scores(headline: Sequence[tuple[str, str]]) -> list[Any]:
    return [
        panels.BarPlot(
            title=f"Test {label} {_RATIOS[ratio]}",
            metrics=[f"test/{label}/{ratio}"],
            range_x=(0, 1),
            **_by_experiment(),
        )
        for label, ratio in headline
    ]


def _tables(name: str) -> list[Any]:
    return [panels.WeavePanelSummaryTable(table_name=f"{part}/tables/{name}") for part in _PARTS]


def _pictures(name: str) -> list[Any]:
    return [
        panels.MediaBrowser(title=f"{title}: {name.replace('_', ' ')}", media_keys=[f"{part}/figures/{name}"])
        for part, title in _PARTS.items()
    ]


def _explanations() -> list[Any]:
    tables = [f"{name}_{kind}" for name in _EXPLANATIONS for kind in ("beats", "faithfulness")]
    means = [f"{name}_mean" for name in _EXPLANATIONS if name != "attention"]
    return [
        *(panel for name in tables for panel in _tables(name)),
        *(panel for name in (*means, "events") for panel in _pictures(name)),
    ]


def _calibration(classes: Sequence[str]) -> list[Any]:
    # The query and the preset are those of wandb.plot.line, which gives each run a line in that run's colour.
    run_fields = dict.fromkeys(("id", "name", "_defaultColorIndex"))
    return [
        panels.CustomChart(
            query={**run_fields, "summaryTable": {"tableKey": f"{part}/charts/{name}_{label}_table"}},
            chart_name="wandb/line/v0",
            chart_fields={"x": x, "y": y},
            chart_strings={"title": f"{part_title} {label}: {title}"},
        )
        for part, part_title in _PARTS.items()
        for name, (title, x, y) in _CHARTS.items()
        for label in classes
    ]


def _parameters(parameters: Sequence[str], metric: str) -> list[Any]:
    columns = [
        panels.ParallelCoordinatesPlotColumn(panels.Config(path), display_name=_short(path))
        for path in parameters
    ]
    columns.append(panels.ParallelCoordinatesPlotColumn(panels.SummaryMetric(metric)))
    coordinates = [panels.ParallelCoordinatesPlot(columns=columns)] if parameters else []
    return [*coordinates, panels.ParameterImportancePlot(with_respect_to=metric)]


def _short(path: str) -> str:
    """A setting as the command line takes it."""
    return ".".join(word for word in path.split(".") if word not in ("init_args", "class_path"))


def _training() -> list[Any]:
    return [
        _curve("Training loss within epochs", "train/loss_step", log_y=True),
        _curve("Training loss", "train/loss", log_y=True),
        _curve("Validation loss", "val/loss", log_y=True),
        _curve("Learning rate", "train/lr"),
    ]
