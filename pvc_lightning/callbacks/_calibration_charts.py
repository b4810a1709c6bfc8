"""Precision-recall and reliability curves, from the histograms of an evaluation."""

from collections.abc import Mapping

import numpy as np

from pvc_lightning.callbacks._publisher import Publisher
from pvc_lightning.plots._charts import FEW_BEATS, Chart, Curve
from pvc_lightning.scoring._beat_outputs import NONE
from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring.evaluation import ClassScore, Evaluation

# W&B fetches every run's points for one chart, and more would not be seen.
_MOST_POINTS = 200


def publish_calibration(evaluation: Evaluation, publisher: Publisher) -> None:
    """Publish both charts for the ectopic classes that the split has, over all its databases."""
    scores = {name: score for name, score in evaluation.overall.items() if name not in ("N", NONE)}
    histograms = {
        name: score.histogram
        for name, score in scores.items()
        if score.histogram and score.histogram.n_positives
    }
    if not histograms:
        return
    publisher.chart(
        "precision_recall",
        _precision_recall(histograms, scores),
        "Each curve is one class against the rest, at every threshold. The dot marks the labels that were given. "
        "With three classes it may lie off the curve, since the other two also compete for a beat.",
    )
    publisher.chart(
        "reliability",
        _reliability(histograms),
        "Each dot holds the beats in a tenth of the range of probability. Below the diagonal, the network's "
        f"probability is too high. A hollow dot has under {FEW_BEATS} beats.",
    )


def _precision_recall(histograms: Mapping[str, Histogram], scores: Mapping[str, ClassScore]) -> Chart:
    curves = {}
    for name, histogram in histograms.items():
        _, ppv, se = histogram.precision_recall()
        kept = np.unique(np.linspace(0, len(se) - 1, min(len(se), _MOST_POINTS)).round().astype(int))
        # Average precision takes the first PPV to hold from a sensitivity of 0.
        x, y = np.append(np.zeros_like(se[:1]), se[kept]), np.append(ppv[:1], ppv[kept])
        counts = scores[name].counts
        given = None if counts.se is None or counts.ppv is None else (counts.se, counts.ppv)
        curves[name] = Curve(x, y, f"area {histogram.auprc or 0:.3f}", mark=given)
    return Chart("Precision and recall", "Sensitivity", "PPV", curves, unit_square=True)


def _reliability(histograms: Mapping[str, Histogram]) -> Chart:
    curves = {}
    for name, histogram in histograms.items():
        probability, share, beats = histogram.reliability()
        curves[name] = Curve(probability, share, f"ECE {histogram.ece or 0:.3f}", beats=beats)
    return Chart(
        "Reliability", "Predicted probability", "Observed share", curves, unit_square=True, diagonal=True
    )
