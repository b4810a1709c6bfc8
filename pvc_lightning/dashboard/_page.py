"""A run's ``index.html``, made from the files in its folder. It has no script, and loads nothing from the network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from pvc_lightning import __version__
from pvc_lightning.dashboard import _curves, _tables
from pvc_lightning.dashboard._contents import HEADINGS, Item, read_contents
from pvc_lightning.dashboard._step_losses import StepLoss, read_step_losses
from pvc_lightning.io.atomic import write_text
from pvc_lightning.runs.results import read_results
from pvc_lightning.runs.run_folder import RunFolder, defining_settings

_PARTS = {"test": "Test", "val": "Validation"}
_TRAINING_FILES = ("config.yaml", "metrics.csv", "step_losses.csv")


@dataclass(frozen=True)
class _Part:
    """What the page shows of the test or the validation patients.

    Attributes:
        key: ``test`` or ``val``.
        name: The same in words.
        folder: Where its items are, from the page.
        items: What the callbacks published.
        scores: Its tables of scores.
    """

    key: str
    name: str
    folder: str
    items: Sequence[Item]
    scores: Sequence[_tables.Scores]


def write_page(folder: RunFolder, variant: str = "", best_epoch: int | None = None) -> Path:
    """Write the page, and give its path.

    Args:
        folder: The run.
        variant: The digest that ends the names of the results and figures of other settings or weights.
        best_epoch: The epoch of the best checkpoint so far, for a run that has no results yet.
    """
    suffix = f"-{variant}" if variant else ""
    own = {"test": folder.results, "val": folder.validation}
    paths = {part: path.with_stem(path.stem + suffix) for part, path in own.items()}
    results = {part: read_results(path) for part, path in paths.items() if path.exists()}
    first = next(iter(results.values()), {})
    training = first.get("training", {})
    if best_epoch is None:
        best_epoch = training.get("best_epoch")
    # The curves are those of the run's own weights.
    epochs = [] if variant else folder.read_metrics()
    parts = []
    for key, name in _PARTS.items():
        figures = f"{folder.figures.name}{suffix}/{key}"
        if key in results:
            scores = _tables.scores_in_results(results[key])
        else:
            scores = _tables.scores_in_metrics(epochs, best_epoch) if key == "val" else []
        items = read_contents(folder.path / figures)
        if scores or items:
            parts.append(_Part(key, name, figures, items, scores))
    config = folder.read_config() if folder.config.exists() else {}
    files = [*(() if variant else _TRAINING_FILES), *(path.name for path in paths.values())]
    page = _template().render(
        name=first.get("name") or config.get("name") or "Run",
        folder_name=folder.path.resolve().name.encode(errors="replace").decode(),
        settings=first.get("settings") or defining_settings(config),
        training=training,
        n_epochs=training.get("epochs", len(epochs)),
        best_epoch=best_epoch,
        parts=parts,
        drawings=_draw_training(epochs, read_step_losses(folder), best_epoch),
        files=[name for name in files if (folder.path / name).exists()],
    )
    path = folder.path / f"index{suffix}.html"
    write_text(path, page)
    return path


def _draw_training(
    epochs: Sequence[Mapping[str, float]], step_losses: Sequence[StepLoss], best_epoch: int | None
) -> list[_curves.Drawing]:
    """The axis counts the epochs trained, so epoch 0 ends at 1."""
    if not epochs:
        return []

    def line(key: str, factor: float = 1) -> _curves.Points:
        return [(row["epoch"] + 1, factor * row[key]) for row in epochs if key in row]

    best_x = None if best_epoch is None else best_epoch + 1
    classes = [name for name in _tables.classes_in(epochs[-1]) if name not in ("N", "none")]
    drawings = [
        _curves.draw_curves(title, {name: line(f"val/{name}/{key}", 100) for name in classes}, best_x, 100)
        for key, title in (
            ("f1", "Validation F1 (%)"),
            ("se", "Validation sensitivity (%)"),
            ("ppv", "Validation PPV (%)"),
        )
    ]
    losses = {
        "Within epochs": [(each.epochs, each.loss) for each in step_losses],
        "Training": line("train/loss"),
        "Validation": line("val/loss"),
    }
    drawings.append(_curves.draw_curves("Loss", losses, best_x))
    return [drawing for drawing in drawings if drawing is not None]


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(headings=HEADINGS, tables=_tables, curves=_curves, version=__version__)
    return environment.get_template("index.html")
