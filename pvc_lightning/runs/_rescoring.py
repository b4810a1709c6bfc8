"""A run's scores with its calibration, from the logits that were kept. No network is run again."""

from dataclasses import replace

import numpy as np

from pvc_lightning.errors import InputError
from pvc_lightning.runs._calibration import Calibration
from pvc_lightning.runs._outputs_file import read_outputs
from pvc_lightning.runs._pooling import ScoredRun
from pvc_lightning.runs.results import _figures, _for_each_record, _histograms
from pvc_lightning.runs.seen_patients import _published_apart
from pvc_lightning.scoring._beat_outputs import NONE, BeatOutputs, log_odds_of
from pvc_lightning.scoring._calibration import call_beats
from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import ClassScore, Evaluation


def calibrate_outputs(outputs: BeatOutputs, calibration: Calibration, run: ScoredRun) -> BeatOutputs:
    """The logits and the calls that a calibration makes of what that run, or its experiment, gave."""
    thresholds = {
        label: fitted or run.settings.get(f"model.thresholds.{label.lower()}", 0.5)
        for label, fitted in calibration.thresholds.items()
    }
    calls = call_beats(outputs, calibration.temperature, thresholds)
    for label, fitted in calibration.thresholds.items():
        if fitted is None and outputs.is_of_localiser:
            is_peak = np.isfinite(outputs.logits[:, outputs.classes.index(label)])
            calls[is_peak] = outputs.calls[is_peak]
    return replace(outputs, calls=calls, logits=outputs.logits / calibration.temperature)


def score_outputs(outputs: BeatOutputs, label: str) -> ClassScore:
    """The score of one class over all rows."""
    number = outputs.classes.index(label)
    is_true, is_called = outputs.references == number, outputs.calls == number
    tn, fn, fp, tp = np.bincount(2 * is_called + is_true, minlength=4).tolist()
    histogram = Histogram.of(log_odds_of(outputs.logits, number), is_true)
    return ClassScore(Counts(tp, fp, fn), None if outputs.is_of_localiser else tn, histogram.auprc, histogram)


def with_calibration(run: ScoredRun) -> ScoredRun:
    """The results that ``--calibrated`` would write for that run, at natural prevalence."""
    if "calibration" in run.results:
        return run
    calibration = Calibration.read(run.path.parent)
    if run.split == "test":
        _check_unseen(run, calibration)
    outputs = calibrate_outputs(read_outputs(run.path), calibration, run)
    # A localiser lists a record once for each of its maps.
    places = {record: place for place, record in enumerate(outputs.records)}
    place_of_row = np.array([places[record] for record in outputs.records])[outputs.record_numbers]
    records: dict[str, dict[str, dict[str, ClassScore]]] = {}
    for database, by_record in run.results["per_record"].items():
        for record, labels in by_record.items():
            own = outputs[place_of_row == places.get((database, record), -1)]
            scores = {label: score_outputs(own, label) for label in labels if label != NONE}
            records.setdefault(database, {})[record] = scores
    evaluation = Evaluation.of_records(records)
    changes = {
        run.split: {database: _figures(scores) for database, scores in evaluation.groups.items()},
        "scored": {run.split: evaluation.title},
        "per_record": _for_each_record(evaluation, _figures),
        "per_record_in": {},
        "histograms": _for_each_record(evaluation, _histograms),
        "calibration": calibration.to_plain(),
    }
    return ScoredRun(run.path, run.split, {**run.results, **changes}, calibration)


def _check_unseen(run: ScoredRun, calibration: Calibration) -> None:
    fitted_on, excused = calibration.fitted_on, _published_apart(run.results["records"]).records
    for database, record in sorted(run.records):
        is_excused = record in excused.get(database, ())
        is_shared = run.patients[database][record] in fitted_on.patients and not is_excused
        if is_shared or record in fitted_on.records.get(database, ()):
            raise InputError(
                f"the calibration of {run.path.parent} was fitted on the patient of {database}/{record}, "
                "who is in its test; calibrate on other runs"
            )
