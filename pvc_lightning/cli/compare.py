"""``pvc compare``: a table of runs with intervals over patients, and paired differences between them."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from pvc_lightning.cli._comparison_report import FORMATS, ComparisonReport
from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.errors import InputError
from pvc_lightning.io.spreadsheet import save_csv
from pvc_lightning.runs._paired import explain_pairs, pair_groups
from pvc_lightning.runs._pooled_predictions import tabulate_predictions
from pvc_lightning.runs.comparison import FILES, Row, _Group, _group_results, _side_by_side, find_results
from pvc_lightning.scoring.evaluation import RATIO_HEADINGS

_USUAL_FIGURES = ("se", "ppv", "f1")
# These classes only mirror the mistakes of the others.
_MIRRORS = ("N", "none")


def main(argv: list[str]) -> int:
    """Print the tables, and write the files that are asked for."""
    options = _build_parser().parse_args(argv)
    paths = [*options.runs, *filter(None, [options.against])]
    groups = _group_results(find_results(paths, options.split), options.split, options.calibrated)
    rows = _of_classes(_side_by_side(groups), options.classes)
    figures = list(options.figures or _USUAL_FIGURES)
    has_auprc = any(row.spread("auprc").n for row in rows)
    if has_auprc and "f1" in figures and "auprc" not in figures and (options.against or not options.figures):
        figures.append("auprc")
    notes = _describe_calibration(groups)
    if options.against is None:
        report = ComparisonReport(rows, figures, notes=notes)
    else:
        pairs = pair_groups(groups, _find_baseline(groups, options), rows, figures)
        shown = [pair for pair in pairs if options.classes or pair.row.label not in _MIRRORS]
        differences = figures if options.figures else [name for name in figures if name in ("f1", "auprc")]
        report = ComparisonReport(
            rows, figures, pairs, shown, differences, explain_pairs(shown, len(groups) - 1) + notes
        )
    if options.predictions is not None:
        save_csv(options.predictions, tabulate_predictions(groups))
    report.print(options.format)
    if options.out is not None:
        _save(report, options.out)
    return 0


def _build_parser() -> CommandParser:
    parser = CommandParser(
        "compare",
        epilog="A cell is the mean ± the standard deviation over seeds, and then the mean's 95% interval over "
        "patients. Example: pvc compare runs/losses --against runs/losses/focal_gamma=0,seed=0 --classes V",
    )
    add = parser.add_argument
    add("runs", nargs="+", type=Path, metavar="RUN", help="a run folder, a folder of runs or a results file")
    add("--against", type=Path, metavar="RUN", help="also give each group's difference from this run's group")
    add("--split", choices=FILES, default="test", help="val compares the validation scores (default: test)")
    add("--calibrated", action="store_true", help="score with what pvc calibrate has fitted")
    add("--classes", nargs="+", metavar="CLASS", help="only these, such as V (default: all)")
    add(
        "--figures",
        nargs="+",
        choices=RATIO_HEADINGS,
        metavar="FIGURE",
        help=f"any of {', '.join(RATIO_HEADINGS)} (default: se ppv f1 auprc)",
    )
    add("--format", choices=FORMATS, default="text", help="(default: text)")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="write the tables as CSV and LaTeX, and with --against the plots",
    )
    add("--predictions", type=Path, metavar="CSV", help="write every run's call for each beat as one table")
    return parser


def _of_classes(rows: list[Row], classes: Sequence[str] | None) -> list[Row]:
    labels = dict.fromkeys(row.label for row in rows)
    if unknown := [label for label in classes or () if label not in labels]:
        raise InputError(f"no run scores the class {unknown[0]}; choose among {', '.join(labels)}")
    return [row for row in rows if not classes or row.label in classes]


def _find_baseline(groups: Sequence[_Group], options: argparse.Namespace) -> _Group:
    files = {file.resolve() for file in find_results([options.against], options.split)}
    found = [group for group in groups if any(run.path.resolve() in files for run in group.runs)]
    if len(found) > 1:
        raise InputError(
            f"{options.against} holds runs of {len(found)} experiments; give --against one of its runs"
        )
    return found[0]


def _describe_calibration(groups: Sequence[_Group]) -> list[str]:
    calibrated = [run for group in groups for run in group.runs if "calibration" in run.results]
    if not calibrated:
        return []
    whose = (
        "The thresholds"
        if len(calibrated) == sum(len(each.runs) for each in groups)
        else "Calibrated runs' thresholds"
    )
    if calibrated[0].split == "val":
        return [f"{whose} were fitted on these same validation patients, so the scores flatter them."]
    return [f"{whose} and temperatures were fitted on validation patients by pvc calibrate."]


def _save(report: ComparisonReport, folder: Path) -> None:
    # Imported here because Matplotlib takes a second to load.
    from pvc_lightning.cli._comparison_plots import save_plots

    report.save(folder)
    save_plots(report.shown_pairs, report.shown_differences, folder)
    print(f"Wrote the {'tables and plots' if report.shown_pairs else 'tables'} in {folder}", file=sys.stderr)
