"""Every shipped experiment trains and tests through the real command, on simulated databases."""

import csv
import json

import pytest
import torch
from matplotlib.figure import Figure
from PIL import Image

from pvc_lightning.callbacks import examples
from pvc_lightning.callbacks._choosing import choose_right_calls
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.runs.configs import config_layers, find_config, read_config, shipped_configs
from pvc_lightning.runs.run_folder import settings_digest
from pvc_lightning.runs.sweep import read_sweep
from tests.callbacks.offline_run import read_offline_runs
from tests.meta_device import take_steps_on_meta

EXPERIMENTS = [name for name in shipped_configs() if not name.startswith(("overlays/", "sweeps/"))]
SWEEPS = [name for name in shipped_configs() if name.startswith("sweeps/")]
# These also go through W&B's service and onto the meta device, which for all would take too long.
ONE_OF_EACH_FAMILY = {
    name.split("/")[0]: name for name in sorted(EXPERIMENTS, key=len, reverse=True)
}.values()
BRIEF = ["--trainer.max_epochs=1", "--data.batch_size=4", "--data.num_workers=0"]
BRIEF += [f"--trainer.limit_{stage}_batches=1" for stage in ("train", "val")] + [
    "--trainer.limit_test_batches=2"
]
FEW_RECORDS = ["--data.split.train=svdb", "--data.split.val=mitdb:114"]
OPTIONS = {
    # Its full size would write checkpoints of 300 MB.
    "rpeak_unet/inception": ["--config=overlays/narrow_inception_unet"],
    # The shipped finder has trained on svdb, which would be warned of.
    "rhythm_net/fine_tune": ["--data.split.database=simulated"],
    # They name records that the small simulated databases lack.
    "qrs_finder/release": FEW_RECORDS,
    "template_net/release": FEW_RECORDS,
    "rhythm_net/release": FEW_RECORDS,
}


def save_blank(figure, path, format, **options):
    Image.new("RGB", (200, 200)).save(path, format)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_experiment_runs_and_logs_to_wandb(name, pvc, simulated_data, tmp_path, monkeypatch):
    # Means over hundreds of beats would take seconds for each network.
    monkeypatch.setattr(examples, "choose_right_calls", lambda *given: choose_right_calls(*given)[:2])
    run = tmp_path / "run"
    is_chosen = name in ONE_OF_EACH_FAMILY
    assert not any("wandb" in layer for layer in config_layers(find_config(name)))
    with monkeypatch.context() as patch:
        # Every figure is computed and laid out here. Rendering takes seconds, so only pvc test below does that.
        patch.setattr(Figure, "savefig", save_blank)
        patch.setenv("WANDB_MODE", "offline" if is_chosen else "disabled")
        cli = RunCLI(["fit", f"--config={name}", f"--run_dir={run}", *BRIEF, *OPTIONS.get(name, [])])
    # Of the configs that share callbacks, only the one that lists them draws them again.
    draws = bool(read_config(find_config(name)).get("trainer", {}).get("callbacks"))
    pvc("test", "--config", run / "config.yaml", *["--config=overlays/no_figures"] * (not draws))
    assert any(run.glob("figures/test/*.png")) == draws
    results = json.loads((run / "results.json").read_text())
    assert results["name"] == name
    scores = [score for classes in results["test"].values() for score in classes.values()]
    assert (
        sum(score["tp"] + score["fn"] for score in scores) > 0 or "cpsc2020/pvc_recall" in results["scalars"]
    )
    for checkpoint in ("best", "last"):
        assert torch.load(run / "checkpoints" / f"{checkpoint}.ckpt", weights_only=True)["global_step"] == 1
    with (run / "metrics.csv").open() as file:
        (epoch,) = csv.DictReader(file)
    assert float(epoch["train/loss"]) >= 0
    if is_chosen:
        (logged,) = read_offline_runs(run)
        assert logged.config["name"] == name
        for key in ("train/loss", "val/loss"):
            assert logged.values(key) == [pytest.approx(float(epoch[key]))]
        assert take_steps_on_meta(cli.model, cli.datamodule) is not None


def test_configs_lists_each_experiment_with_its_description(pvc):
    lines = [line.split(maxsplit=1) for line in pvc("configs").out.splitlines()]
    assert [name for name, _ in lines] == EXPERIMENTS
    assert all(path.read_text().startswith("# ") for path in shipped_configs().values())


def test_every_experiment_has_figures():
    for name in EXPERIMENTS:
        layers = config_layers(find_config(name))
        assert name.endswith("/demo") or any(layer.get("trainer", {}).get("callbacks") for layer in layers), (
            name
        )


@pytest.mark.parametrize("name", [name for name in SWEEPS if not name.endswith("_search")])
def test_a_sweeps_first_and_last_runs_can_be_built(name, pvc):
    sweep = read_sweep(name)
    built = [
        RunCLI(["fit", *sweep.fit_options(point), "--run_dir=unused"], execute=False).settings
        for point in (sweep.points[0], sweep.points[-1])
    ]
    assert settings_digest(built[0]) != settings_digest(built[1])
