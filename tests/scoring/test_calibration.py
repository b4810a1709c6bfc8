import numpy as np
import pytest
from scipy.special import softmax
from sklearn import metrics

from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.errors import InputError
from pvc_lightning.scoring._beat_outputs import BeatOutputs
from pvc_lightning.scoring._calibration import call_beats, fit_temperature, fit_thresholds


def outputs_of(classes, logits, references):
    rows = np.zeros(len(logits), int)
    return BeatOutputs(tuple(classes), (("a", "1"),), rows, rows, references, logits.argmax(1), logits)


def overconfident(classes, factor, n=20_000):
    """Beats whose classes are drawn with the probabilities of their logits, which are then multiplied."""
    rng = np.random.default_rng(0)
    logits = rng.normal([0] + [-4] * (len(classes) - 1), 2.5, (n, len(classes)))
    references = (softmax(logits, 1).cumsum(1) < rng.random((n, 1))).sum(1)
    return outputs_of(classes, factor * logits, references)


@pytest.mark.parametrize(("classes", "factor"), [("NV", 3.0), ("NSV", 0.5)])
def test_the_temperature_undoes_a_known_factor(classes, factor):
    assert fit_temperature(overconfident(classes, factor)) == pytest.approx(factor, rel=0.04)


def test_the_threshold_has_the_best_f1_of_scikit_learns_curve():
    outputs = overconfident("NV", 2.0)
    ppv, se, _ = metrics.precision_recall_curve(outputs.references, outputs.probabilities[:, 1])
    calls = call_beats(outputs, 2.0, fit_thresholds(outputs, 2.0, ["V"], {}))
    best = (2 * ppv * se / np.maximum(ppv + se, 1e-9)).max()
    assert metrics.f1_score(outputs.references, calls) == pytest.approx(best, abs=1e-3)


def test_two_thresholds_are_as_good_as_any_pair_of_a_grid():
    outputs = overconfident("NSV", 1.0, n=3000)
    outputs.logits[:, 1] += 3

    def mean_f1(thresholds):
        calls = call_beats(outputs, 1, thresholds)
        return np.mean(
            [
                2
                * np.sum((calls == c) & (outputs.references == c))
                / np.sum([calls == c, outputs.references == c])
                for c in (1, 2)
            ]
        )

    grid = np.linspace(0.05, 0.97, 24)
    best = max(mean_f1({"S": s, "V": v}) for s in grid for v in grid)
    assert mean_f1(fit_thresholds(outputs, 1, ["S", "V"], {})) >= best - 0.002


@pytest.mark.parametrize("wanted", [{"V": 0.97}, {"S": 0.8, "V": 0.9}])
def test_a_sensitivity_is_just_reached_by_the_detectors_own_rule(wanted):
    outputs = overconfident("NSV", 2.0)
    fitted = fit_thresholds(outputs, 2.0, ["S", "V"], wanted)
    is_beat = np.full((len(outputs.logits), 1), -50.0)
    probabilities, _ = Thresholds(fitted["S"], fitted["V"], temperature=2.0).decide(
        np.hstack([outputs.logits, is_beat])
    )
    found = dict(
        zip(
            "NSV",
            metrics.recall_score(outputs.references, probabilities.argmax(1), average=None),
            strict=True,
        )
    )
    for name, sensitivity in wanted.items():
        assert sensitivity <= found[name] < sensitivity + 0.005


def test_a_sensitivity_out_of_reach_is_refused():
    outputs = outputs_of(("none", "V"), np.array([[0, 2.0], [0, -np.inf]]), np.array([1, 1]))
    with pytest.raises(InputError, match=r"more than 50\.0%"):
        fit_thresholds(outputs, 1, ["V"], {"V": 0.9})
