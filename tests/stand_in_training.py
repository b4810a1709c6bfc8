"""In place of ``pvc fit``, a function whose validation loss is |x - 0.3| plus the number of the fold."""

import json
from pathlib import Path

import yaml

FOLDS = {"data.split.fold": {"value": [0, 1, 2]}}


def write_search(parameters=None, **other):
    Path("base.yaml").write_text("trainer: {max_epochs: 3}")
    search = {"method": "random", "metric": {"name": "val/loss"}, "run_cap": 4, **other}
    search["parameters"] = {
        "config": {"value": "base.yaml"},
        "x": {"min": 0.0, "max": 1.0},
        **(parameters or {}),
    }
    Path("search.yaml").write_text(yaml.safe_dump(search))


def train_stand_in(arguments, started):
    """Writes what a search reads of a run. It fails if the run's folder has the text of the file ``fails``."""
    assert arguments[0] == "fit"
    assert "--then_test" not in arguments
    options = [option.removeprefix("--").partition("=") for option in arguments[1:]]
    settings = {key: yaml.safe_load(value) for key, _, value in options}
    started.append(settings)
    run, fold = Path(settings["run_dir"]), settings.get("data.split.fold", 0)
    if Path("fails").exists() and Path("fails").read_text() in str(run):
        return 2
    loss = abs(settings["x"] - 0.3) + fold
    database = settings.get("data.split.database", "simulated")
    tested = (fold + 1) % 3 if settings.get("data.split.rotate_test") else 9
    records = {"val": {database: [str(fold)]}, "test": {database: [str(tested)]}}
    results = {"val": {}, "settings": {}, "training": {}, "scalars": {"loss": loss}, "records": records}
    config = {"x": settings["x"], "trainer": {"max_epochs": 3, "devices": settings.get("trainer.devices", 1)}}
    run.mkdir(parents=True, exist_ok=True)
    (run / "config.yaml").write_text(yaml.safe_dump({"format_version": 1, **config}))
    (run / "metrics.csv").write_text(f"val/loss\n{loss + 2}\n{loss + 1}\n{loss}\n")
    (run / "validation.json").write_text(json.dumps({"format_version": 1, **results}))
    return 0
