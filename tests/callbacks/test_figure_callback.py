import csv
from pathlib import Path

import numpy as np
import pytest
from lightning.pytorch.callbacks import EarlyStopping
from scipy.special import expit
from sklearn.calibration import calibration_curve
from sklearn.metrics import average_precision_score

from pvc_lightning.callbacks import FigureCallback, MistakeGallery, Publisher
from pvc_lightning.callbacks._calibration_charts import publish_calibration
from pvc_lightning.callbacks._step_loss import StepLossLog
from pvc_lightning.dashboard._step_losses import read_step_losses
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.plots._mistakes import Mistake, plot_mistakes
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import ClassScore, Evaluation
from tests.stock import HINTS, beats, heatmaps, trainer

pytestmark = [pytest.mark.filterwarnings(HINTS), pytest.mark.usefixtures("pvc", "simulated_data")]
BRIEF = {"limit_train_batches": 1, "limit_val_batches": 1, "enable_checkpointing": False}


class Epochs(FigureCallback):
    def __init__(self, every_n_epochs):
        super().__init__(every_n_epochs)
        self.drawn = []

    def draw(self, task, publisher):
        assert not any(module.training for module in task.modules())
        self.drawn.append(publisher.epoch)


@pytest.mark.parametrize(
    ("settings", "stops_early", "drawn"),
    [
        ({"max_epochs": 2}, False, [1]),
        ({"max_epochs": 3}, False, [2]),
        ({"max_epochs": 4}, False, [2, 3]),
        ({"max_epochs": 9}, True, [1]),
        ({"max_epochs": 9, "max_steps": 2}, False, [1]),
        ({"max_epochs": 5, "check_val_every_n_epoch": 2}, False, [3]),
    ],
)
def test_the_last_validated_epoch_is_drawn_once(settings, stops_early, drawn):
    callback = Epochs(every_n_epochs=3)
    stopping = [EarlyStopping("val/loss", min_delta=1e9, patience=1)] * stops_early
    trainer(callbacks=[callback, *stopping], **BRIEF, **settings).fit(*beats())
    assert callback.drawn == drawn


def test_the_losses_within_an_epoch_average_to_the_epochs():
    settings = BRIEF | {"limit_train_batches": 8, "accumulate_grad_batches": 2, "log_every_n_steps": 2}
    used = trainer(callbacks=[StepLossLog(RunFolder(Path()))], **settings)
    used.fit(*beats(batch_size=8))
    rows = read_step_losses(RunFolder(Path()))
    assert [(row.step, row.epochs) for row in rows] == [(2, 0.5), (4, 1)]
    assert (rows[0].loss + rows[1].loss) / 2 == pytest.approx(
        float(used.callback_metrics["train/loss"]), rel=1e-4
    )
    assert "train/loss_step" not in used.callback_metrics


def test_a_localisers_mistakes_are_missed_and_false_events():
    task, data = heatmaps()
    trainer(callbacks=[MistakeGallery(n_beats=4)], **BRIEF).fit(task, data)
    with Path("figures/val/mistakes-0000.csv").open() as file:
        rows = list(csv.DictReader(file))
    (source,) = data.partition.val
    assert len(rows) == 4
    for row in rows:
        assert {row["reference"], row["label"]} == {"QRS", "none"}
        if row["reference"] == "QRS":
            assert np.abs(source.beats.samples - int(row["sample"])).min() <= task.tolerance_s * source.fs
        assert Path("figures/val", row["picture"]).is_file()


def test_the_calibration_charts_are_scikit_learns():
    rng = np.random.default_rng(0)
    log_odds = rng.normal(-2, 3, 5000)
    truth = rng.random(5000) < expit(log_odds / 2)
    scores = {"V": ClassScore(Counts(1, 1, 1), histogram=Histogram.of(log_odds, truth))}
    publish_calibration(Evaluation(scores, {}, {}), Publisher(Path(), "test", None, 0, []))
    (se, ppv), (probability, share) = (
        np.loadtxt(f"{name}.csv", delimiter=",", skiprows=1, usecols=(1, 2)).T
        for name in ("precision_recall", "reliability")
    )
    assert np.diff(se) @ ppv[1:] == pytest.approx(average_precision_score(truth, log_odds), abs=0.005)
    expected = calibration_curve(truth, expit(log_odds), n_bins=10)
    np.testing.assert_allclose((share, probability), expected, atol=0.02)


def test_a_small_beat_is_drawn_smaller_than_a_large_one():
    wave = np.sin(np.linspace(0, 6, 50))[None]
    strips = [Strip(height * wave, ("II",), 25, 25, unit="mV") for height in (1, 0.25)]
    figure, _ = plot_mistakes("", [Mistake(strip, "", []) for strip in strips])
    large, small = (
        np.ptp(axes.transData.transform(axes.lines[0].get_xydata())[:, 1]) for axes in figure.axes
    )
    assert large == pytest.approx(4 * small)
