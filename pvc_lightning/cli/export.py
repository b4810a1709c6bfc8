"""``pvc export``: trained runs in, a detector folder out."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from shlex import quote

from pvc_lightning.cli import brief_warnings
from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.detection.detector_folder import MANIFEST, SHIPPED, DetectorFolder, Stage, join_records
from pvc_lightning.detection.stages.finder import FinderSettings
from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs._calibration import FILE, Calibration
from pvc_lightning.runs.run_folder import RunFolder


def main(argv: Sequence[str]) -> int:
    """Export a finder's run, a classifier's, or one of each. The shipped detector fills a stage left open."""
    options = _parse(argv)
    stages: dict[str, Stage] = {}
    for run in options.runs:
        stage = _export_run(run, options.trust, options.calibrated)
        role = "finder" if isinstance(stage.settings, FinderSettings) else "classifier"
        if role in stages:
            raise InputError(
                f"both runs are of a {role}; give one finder and one classifier, or join seeds by pvc ensemble"
            )
        stages[role] = stage
    if "finder" in stages and stages["finder"].settings.ectopic_only:
        detector = DetectorFolder(stages["finder"], stages.get("classifier"))
    else:
        detector = (
            DetectorFolder(**stages) if len(stages) == 2 else replace(DetectorFolder.read(SHIPPED), **stages)
        )
    detector.write(options.out)
    for role, stage in detector.stages.items():
        origin = "" if role in stages else ", as shipped"
        print(f"{role}: {stage.experiment}{origin}, {len(stage.onnx) / 1000:,.0f} kB")
    print(f"Use it with: pvc detect FILE --out DIR --model {quote(str(options.out))}")
    return 0


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = CommandParser(
        "export",
        epilog="With one run, the other stage is the shipped one. A run that marks only V or S beats needs no other.",
    )
    parser.add_argument(
        "runs",
        nargs="+",
        type=Path,
        metavar="RUN",
        help="a finder's run or checkpoint, a classifier's, or both",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the detector folder to write")
    parser.add_argument("--replace", action="store_true", help="replace a detector that is in DIR")
    parser.add_argument(
        "--calibrated", action="store_true", help="use what pvc calibrate has fitted for a run"
    )
    parser.add_argument(
        "--trust",
        action="append",
        default=[],
        metavar="MODULE",
        help="let a checkpoint use this module's classes",
    )
    options = parser.parse_intermixed_args(argv)
    if len(options.runs) > 2:
        raise InputError(
            "a detector has two stages; give one finder's run and one classifier's, or join seeds by pvc ensemble"
        )
    if options.out.is_file():
        raise InputError(f"{options.out} is a file; give --out a folder")
    if (options.out / MANIFEST).exists() and not options.replace:
        raise InputError(f"{options.out} holds a detector already; choose another --out, or give --replace")
    for run in options.runs:
        if not run.is_file() and not RunFolder(run).best_checkpoint.is_file():
            raise InputError(f"{run} has no checkpoints/best.ckpt; give a run of pvc fit, or a checkpoint")
    if options.calibrated and not any(map(_has_calibration, options.runs)):
        raise InputError(
            f"{options.runs[-1]} has no {FILE}; fit one with pvc calibrate, or leave out --calibrated"
        )
    return options


def _has_calibration(run: Path) -> bool:
    return (run / FILE).is_file()


def _warn_if_unfinished(run: Path) -> None:
    from pvc_lightning.callbacks.checkpoints import Progress
    from pvc_lightning.checkpoints.reading import read_checkpoint

    last = RunFolder(run).last_checkpoint
    checkpoint = read_checkpoint(last if last.is_file() else RunFolder(run).best_checkpoint)
    if Progress.is_in(checkpoint) and not (progress := Progress.of(checkpoint)).finished:
        warn(
            f"{run} has not finished training, so its weights are the best of only {progress.epochs} epoch(s); "
            f"finish it with pvc fit --run_dir {quote(str(run))}"
        )


def _export_run(run: Path, trust: Sequence[str], calibrated: bool) -> Stage:
    # Imported here so that a mistake in the arguments is reported before torch has loaded.
    from pvc_lightning.export.stages import export_stage
    from pvc_lightning.loading.parser import make_classes_known
    from pvc_lightning.loading.stored_run import load_run

    make_classes_known()
    task, data, checkpoint = load_run(run, trust)
    records = checkpoint[type(data).__qualname__]["records"]
    experiment = run.stem if run.is_file() else RunFolder(run).read_config().get("name") or "unnamed"
    trained_on = join_records(records["train"], records["val"])
    if calibrated and _has_calibration(run):
        calibration = Calibration.read(run)
        task._use_calibration(calibration)
        experiment += f" (calibrated for {calibration.goal})"
        trained_on = join_records(trained_on, calibration.fitted_on.records)
    with brief_warnings():
        if run.is_dir():
            _warn_if_unfinished(run)
        return export_stage(task, data, experiment, trained_on)
