"""Planted truth from end to end: real DataModules and tasks, with networks whose reasons are known."""

import csv
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.special import logit
from torch import nn

from benchmarks.faithfulness import falls_in_the_ecg
from pvc_lightning import InputError, InputWarning, load_run
from pvc_lightning.callbacks import AttentionMap, GradCAM, IntegratedGradients
from pvc_lightning.callbacks._choosing import choose_right_calls
from pvc_lightning.callbacks.grad_cam import grad_cam
from pvc_lightning.callbacks.integrated_gradients import integrate_gradients
from pvc_lightning.callbacks.lime import lime
from pvc_lightning.callbacks.occlusion import occlude
from pvc_lightning.data import BeatDataModule, FeatureDataModule
from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.ecg.inputs.beat_context import N_WAVES
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.explanation._shares import explain_beat
from pvc_lightning.networks import RhythmNet
from pvc_lightning.tasks import BeatTask, init_from
from tests.stock import BAND, HINTS, beats, sequences, split_of, trainer

pytestmark = [pytest.mark.usefixtures("simulated_data", "pvc"), pytest.mark.filterwarnings(HINTS)]

SIGNED_METHODS = [
    partial(integrate_gradients, n_steps=8),
    partial(occlude, width_ms=40),
    partial(lime, n_segments=20, n_samples=200),
]
# In a window of 96 samples at 125 Hz with the R peak at sample 40: from 224 to 320 ms after it.
T_WAVE = slice(68, 80)


class OnlyTiming(nn.Module):
    """V for a beat that is early. The first row under the waves is the RR interval against the local one."""

    def __init__(self):
        super().__init__()
        self.cam_layer = nn.Identity()

    def forward(self, inputs):
        score = -4 * inputs[:, N_WAVES, 0] - 3 + 0 * self.cam_layer(inputs[:, :1]).sum((1, 2))
        return torch.stack([0 * score, score], 1)


class OnlyTheTWave(OnlyTiming):
    """V for a beat whose T wave differs from the template's."""

    def forward(self, inputs):
        score = self.cam_layer(inputs[:, 2:3].abs() * torch.eye(96)[T_WAVE].sum(0)).sum((1, 2)) / 3 - 4
        return torch.stack([0 * score, score], 1)


def evaluate(task, data, callbacks=()):
    trainer(callbacks=list(callbacks), enable_checkpointing=False).validate(task, data, verbose=False)
    return task.classify(task.outputs, "val")


def in_context(network):
    window, classes = BeatWindow(96, before_share=40 / 96), {"N": "other", "V": "V"}
    return BeatTask(network), BeatDataModule(split_of(), window, classes, BAND, context=PatientContext())


def shipped(**data):
    task, data = sequences(RhythmNet(channels=32), rhythm=True, finder="shipped", **data)
    init_from(task, "shipped")
    return task, data


def right_calls(task, data, label, count=2):
    classified = evaluate(task, data)
    chosen = choose_right_calls(classified, classified.classes.index(label), count, seed=0)
    assert len(chosen)
    return task.examples(classified[chosen], "val")


def rows_of(name):
    with Path(f"figures/val/{name}.csv").open() as file:
        return list(csv.DictReader(file))


def test_a_network_of_timing_alone_gets_its_shares_there_and_blank_maps():
    for example in right_calls(*in_context(OnlyTiming()), "V"):
        shares = explain_beat(example.seen, "V").shares
        assert shares.timing > 4
        assert (shares.qrs, shares.p_wave, shares.st_t) == pytest.approx((0, 0, 0), abs=1e-5)
        for method in (*SIGNED_METHODS, grad_cam):
            assert method(example, 1) == pytest.approx(0, abs=1e-4)


def test_a_network_of_one_stretch_alone_gets_that_stretch_from_every_method():
    for example in right_calls(*in_context(OnlyTheTWave()), "V"):
        shares = explain_beat(example.seen, "V").shares
        assert shares.st_t > 0.8 * sum(map(abs, shares.parts.values()))
        for method in (*SIGNED_METHODS, grad_cam):
            attribution = np.abs(method(example, 1)).sum(axis=0)
            # Occlusion and LIME spread an effect over the five samples that they take away together.
            assert attribution[T_WAVE.start - 4 : T_WAVE.stop + 4].sum() > 0.9 * attribution.sum()
        stretches = np.array([np.isin(np.arange(96), range(start, start + 19)) for start in (0, 64)])
        of_the_p_wave, of_the_t_wave = falls_in_the_ecg(example, 1, stretches)
        assert abs(of_the_p_wave) < 0.01 * of_the_t_wave


def test_random_weights_get_another_map_than_the_trained_ones():
    task, data = shipped(sequence_beats=32)
    classified = evaluate(task, data)
    chosen = classified[choose_right_calls(classified, 2, count=2, seed=0)]
    trained = task.examples(chosen, "val")
    task.network = RhythmNet(channels=32)
    random = task.examples(chosen, "val")
    for method in (*SIGNED_METHODS, grad_cam):
        one, other = (
            np.concatenate([method(example, 2).sum(0) for example in each]) for each in (trained, random)
        )
        assert one.any()
        # Grad-CAM may find nothing at all in random weights.
        assert not other.any() or np.corrcoef(one, other)[0, 1] < 0.6


@pytest.mark.parametrize(
    "build",
    [
        lambda: beats(task={"thresholds": Thresholds(v=0.2, temperature=2)}),
        lambda: beats(nn.Sequential(nn.Flatten(), nn.Linear(10, 2)), kind=FeatureDataModule),
        lambda: in_context(nn.Sequential(nn.Flatten(), nn.Linear(25 * 96, 2))),
        lambda: sequences(sequence_beats=16),
        lambda: shipped(leads=2, network_leads=2, sequence_beats=16),
    ],
    ids=["window", "features", "context", "TemplateNet", "RhythmNet"],
)
def test_shares_add_up_to_the_log_odds_of_evaluation(build):
    task, data = build()
    classified = evaluate(task, data)[np.array([0, 20, -1])]
    for example, probabilities in zip(
        task.examples(classified, "val"), classified.probabilities, strict=True
    ):
        assert explain_beat(example.seen, "V").shares.log_odds == pytest.approx(
            logit(probabilities[classified.classes.index("V")]), abs=0.002
        )


def test_a_pvc_is_compared_with_other_pvcs_and_a_dead_lead_gets_no_weight():
    task, data = shipped(leads=2, network_leads=2)
    (example,) = right_calls(task, data, "V", count=1)
    attention, is_v = example.attend(), example.seen.ecg.labels[example.seen.sequence] == "V"
    assert 1 < is_v.sum() < len(is_v) / 4
    assert attention.on_beats[is_v].sum() > 0.9
    assert attention.on_beats[is_v].max() < 0.7

    features = torch.rand(1, 2, 8, task.network.timing[0].in_features)
    features[0, 1, 3, -1] = 1
    _, on_leads = task.network.attend(torch.rand(1, 2, 8, 64), features)
    assert on_leads[0, :, 3].tolist() == [1, 0]


def test_a_drawing_has_seeded_and_named_beats_mistakes_means_and_faithfulness():
    task, data = in_context(OnlyTiming())
    source = data.partition.val[0]
    time_s = source.beats.samples[12] / source.fs
    named = [f"{source}@{time_s + 0.1}", "nobody@1"]
    callbacks = [GradCAM(per_class=1, n_mistakes=1, beats=named, mean_beats=3), AttentionMap()]
    with pytest.warns(InputWarning) as warned:
        classified = evaluate(task, data, callbacks)
    said = [str(each.message) for each in warned if each.category is InputWarning]
    assert ["no attention" in said[0], "leaves out nobody@1" in said[1], len(said)] == [True, True, 2]

    rows = rows_of("grad_cam_beats")
    assert [row["chosen_as"] for row in rows] == ["named", "seeded", "seeded", "mistake"]
    assert float(rows[0]["time_s"]) == pytest.approx(time_s, abs=0.001)
    # This network takes a PAC for a PVC.
    worst = classified.probabilities[classified.targets == 0, 1].max()
    assert (rows[-1]["reference"], rows[-1]["label"]) == ("N", "V")
    assert float(rows[-1]["log_odds"]) == pytest.approx(logit(worst), abs=0.01)
    assert all(Path("figures/val", row["picture"]).exists() for row in rows)
    assert Path("figures/val/grad_cam_mean.png").exists()
    measured = {(row["method"], row["class"]): row for row in rows_of("grad_cam_faithfulness")}
    assert (measured["Grad-CAM", "V"]["fall_top"], measured["Grad-CAM", "V"]["times_random"]) == ("0.0", "")
    # All of the effect lies in one part of four.
    assert measured["Shares", "V"]["times_random"] == "4.0"


@pytest.mark.parametrize(
    "settings", [{"beats": ["233"]}, {"beats": ["233@x"]}, {"n_mistakes": -1}, {"n_steps": 0}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        IntegratedGradients(**settings)


def test_the_shipped_classifier_is_tested_and_explained_but_not_on_its_own_patients(pvc, refused):
    command = ["test", "--config=rhythm_net/release", "--config=overlays/shipped", "--run_dir=run"]
    assert "has trained on the patient of mitdb/101" in refused(*command, "--data.split.test=mitdb:100,101")
    assert not Path("run").exists()
    attention = '[{"class_path": "AttentionMap", "init_args": {"per_class": 1, "mean_beats": 2}}]'
    pvc(*command, "--data.split.test=mitdb:100", f"--trainer.callbacks={attention}")
    assert Path("run/figures/test/attention.png").exists()
    assert Path("run/results.json").exists()
    torch.testing.assert_close(load_run("run").task.state_dict(), shipped()[0].state_dict())
