"""``pvc calibrate``: fit a temperature and thresholds on the pooled validation patients of each experiment."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvc_lightning.cli._text_tables import TextTable
from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs._calibration import FILE, Calibration
from pvc_lightning.runs._ensembles import as_member_config, differing_setting
from pvc_lightning.runs._outputs_file import read_outputs
from pvc_lightning.runs._pooling import ScoredRun
from pvc_lightning.runs._rescoring import calibrate_outputs, score_outputs
from pvc_lightning.runs.comparison import _group_results, _run_folders, find_results
from pvc_lightning.runs.run_folder import RunFolder, defining_settings
from pvc_lightning.runs.seen_patients import Cohort
from pvc_lightning.scoring._beat_outputs import BeatOutputs
from pvc_lightning.scoring._calibration import TEMPERATURES, fit_temperature, fit_thresholds
from pvc_lightning.scoring.evaluation import RATIO_HEADINGS, ClassScore

# With fewer patients who have beats of a class, one of them decides its threshold.
_FEW_PATIENTS = 5
_HEADINGS = ("Experiment", "Class", "Runs", "Patients with it", "Temperature", "Threshold", "For a config")
_FIGURES = ("se", "ppv", "f1", "ece", "brier")


@dataclass(frozen=True, eq=False)
class _Fit:
    """One calibration, and the validation results of the runs that it was fitted on."""

    name: str
    runs: Sequence[ScoredRun]
    outputs: BeatOutputs
    calibration: Calibration


def main(argv: list[str]) -> int:
    """Write a ``calibration.json`` into each run, and print what it does to the validation scores."""
    options = _build_parser().parse_args(argv)
    sensitivities = dict(map(_parse_sensitivity, options.sensitivity))
    files = find_results(options.runs, "val")
    if other := next((file for file in files if file != RunFolder(file.parent).validation), None):
        raise InputError(f"{other} is not a run's own validation.json; give pvc calibrate run folders")
    fits = [
        _fit(group.name, runs, sensitivities)
        for group in _group_results(files, "val")
        for runs in _with_one_test_set(group.runs)
    ]
    folders = {run.path.parent: fit for fit in fits for run in fit.runs}
    folders |= {folder: _fit_for(folder, fits) for path in options.targets for folder in _find_runs(path)}
    for folder, fit in folders.items():
        fit.calibration.write(folder)
    headings = [*_HEADINGS, *(f"{RATIO_HEADINGS[name]} %" for name in _FIGURES)]
    TextTable(headings, [row for fit in fits for row in _describe(fit)], text_columns=2).print()
    print(
        "\nArrows go from each run's own thresholds to the fitted ones, on the patients that they were fitted on."
    )
    print("The threshold for a config makes the same calls without the temperature, under model.thresholds.")
    print(
        f"Wrote {FILE} in {len(folders)} run(s). Give --calibrated to pvc compare, test or export to use it."
    )
    return 0


def _build_parser() -> CommandParser:
    parser = CommandParser(
        "calibrate", epilog="Example: pvc calibrate runs/folds --sensitivity V=0.95 --for runs/final"
    )
    add = parser.add_argument
    add(
        "runs",
        nargs="+",
        type=Path,
        metavar="RUN",
        help="a run folder or a folder of runs; folds and seeds pool",
    )
    add(
        "--sensitivity",
        action="extend",
        nargs="+",
        default=[],
        metavar="CLASS=SE",
        help="the sensitivity to reach, such as V=0.95, or 0.95 for every class (default: the best F1)",
    )
    add(
        "--for",
        dest="targets",
        action="extend",
        nargs="+",
        type=Path,
        default=[],
        metavar="RUN",
        help="also give the calibration to these runs or ensembles, which may have another split",
    )
    return parser


def _parse_sensitivity(text: str) -> tuple[str, float]:
    """The class, or nothing for every class, and the sensitivity."""
    name, _, number = text.rpartition("=")
    try:
        wanted = float(number[:-1]) / 100 if number.endswith("%") else float(number)
    except ValueError:
        wanted = 0
    if not 0 < wanted <= 1:
        raise InputError(
            f"--sensitivity takes a share above 0 and up to 1, such as 0.95 or V=0.95, not {text}"
        )
    return name, wanted


def _with_one_test_set(runs: Sequence[ScoredRun]) -> list[list[ScoredRun]]:
    """Runs pool only if they share their test set. Otherwise one run's validation patients test in another."""
    pools = defaultdict(list)
    for run in runs:
        pools[json.dumps(run.results.get("records", {}).get("test"), sort_keys=True)].append(run)
    return list(pools.values())


def _fit(name: str, runs: Sequence[ScoredRun], asked: Mapping[str, float]) -> _Fit:
    outputs = BeatOutputs.join([read_outputs(run.path) for run in runs])
    classes = (
        outputs.classes[1:] if outputs.is_of_localiser else [c for c in outputs.classes if c in ("S", "V")]
    )
    patients = {label: _count_patients(runs, label) for label in classes}
    fitted = [label for label in classes if patients[label]]
    if unknown := [label for label in asked if label and label not in fitted]:
        raise InputError(
            f"{name} has no validation beats of a class {unknown[0]}; choose among {', '.join(fitted)}"
        )
    if not fitted:
        raise InputError(
            f"the validation patients of {name} have no S or V beats; calibrate on other patients"
        )
    for label, count in patients.items():
        if count == 0:
            warn(f"the validation patients of {name} have no {label} beat, so that threshold stays as it is")
        elif count < _FEW_PATIENTS:
            warn(
                f"the {label} threshold of {name} rests on {count} patient(s); pool the folds of a cross-validation"
            )
    sensitivities = {label: wanted for label in fitted if (wanted := asked.get(label, asked.get("")))}
    temperature = fit_temperature(outputs)
    if not 1.01 * TEMPERATURES[0] < temperature < TEMPERATURES[1] / 1.01:
        warn(
            f"the temperature of {name} is at its limit of {temperature:.2g}, so do not rely on its probabilities"
        )
    thresholds = fit_thresholds(outputs, temperature, fitted, sensitivities)
    seen = Cohort()
    for run in runs:
        seen |= Cohort.of(
            run.patients, (patient for own in run.patients.values() for patient in own.values())
        )
    calibration = Calibration(
        temperature, {label: thresholds.get(label) for label in classes}, sensitivities, seen
    )
    return _Fit(name, runs, outputs, calibration)


def _count_patients(runs: Sequence[ScoredRun], label: str) -> int:
    """How many of the scored patients have beats of that class."""
    return len(
        {
            run.patients[database][record]
            for run in runs
            for database, records in run.results["per_record"].items()
            for record, scores in records.items()
            if label in scores and scores[label]["tp"] + scores[label]["fn"]
        }
    )


def _find_runs(path: Path) -> list[Path]:
    if not path.is_dir() or not (folders := list(_run_folders(path))):
        raise InputError(f"{path} holds no runs; give --for run folders, or folders of them")
    return folders


def _fit_for(folder: Path, fits: Sequence[_Fit]) -> _Fit:
    """The calibration of the experiment that has this run's settings, apart from its name, seed and split."""
    settings: dict[str, Any] = defining_settings(as_member_config(RunFolder(folder).read_config()))
    differences = [
        differing_setting(settings, fit.runs[0].settings, but=("name", "data.split")) for fit in fits
    ]
    matching = [fit for fit, key in zip(fits, differences, strict=True) if key is None]
    if not matching:
        raise InputError(
            f"{folder} differs from {fits[0].name} in {differences[0]}; calibrate on runs of its own settings"
        )
    if len(matching) > 1:
        raise InputError(
            f"{len(matching)} calibrations suit {folder}; give runs of one experiment and one test set"
        )
    return matching[0]


def _describe(fit: _Fit) -> list[list[str]]:
    calibration, rows = fit.calibration, []
    calibrated = calibrate_outputs(fit.outputs, calibration, fit.runs[0])
    for (label, threshold), untempered in zip(
        calibration.thresholds.items(), calibration.least_heights(), strict=True
    ):
        if threshold is not None:
            before, after = (score_outputs(outputs, label) for outputs in (fit.outputs, calibrated))
            counts = (len(fit.runs), _count_patients(fit.runs, label))
            fitted = (f"{calibration.temperature:.2f}", f"{threshold:.3g}", f"{untempered:.3g}")
            changes = (f"{_percent(before, name)} → {_percent(after, name)}" for name in _FIGURES)
            rows.append([fit.name, label, *(f"{count:,}" for count in counts), *fitted, *changes])
    return rows


def _percent(score: ClassScore, figure: str) -> str:
    value = score.figures[figure]
    return "–" if value is None else f"{100 * value:.2f}"
