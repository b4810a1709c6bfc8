"""``pvc sweep``: train and test each run of a grid."""

import json
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TextIO

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.errors import InputError
from pvc_lightning.runs.agent import agent_run_id, report_failure
from pvc_lightning.runs.grid import as_folder_name, find_point
from pvc_lightning.runs.processes import Launcher, is_first_rank
from pvc_lightning.runs.sweep import Sweep, read_sweep
from pvc_lightning.runs.sweep_run import SweepRun


def main(argv: list[str]) -> int:
    """Count, list or finish the runs. The exit code is 1 if one failed, or 2 if only by users' mistakes."""
    split = argv.index("--") if "--" in argv else len(argv)
    arguments = _build_parser().parse_args(argv[:split])
    sweep = read_sweep(arguments.sweep, arguments.experiment)
    out = arguments.out or Path("runs", as_folder_name(sweep.name))
    runs = {
        index: SweepRun.plan(sweep, sweep.points[index], out, argv[split + 1 :])
        for index in _choose(sweep, arguments.index, arguments.point)
    }
    if arguments.count:
        print(len(runs))
    elif arguments.list:
        for index, run in runs.items():
            print(f"{index:>{len(str(len(runs) - 1))}}  {run.state:<8}  {run.folder.path}")
    elif code := _finish(runs):
        return code
    elif len(runs) == len(sweep.points):
        _say(f"Compare them with: pvc compare {shlex.quote(str(out))}")
    return 0


def _build_parser() -> CommandParser:
    parser = CommandParser(
        "sweep",
        epilog="Options after -- go to every run. Example: pvc sweep seeds -- --config overlays/single_gpu",
    )
    add = parser.add_argument
    add("sweep", help="a file in W&B's grid format, or a name from pvc configs --sweeps")
    add("--out", type=Path, metavar="FOLDER", help="where the run folders go (default: runs/SWEEP)")
    add(
        "--experiment",
        action="append",
        default=[],
        metavar="CONFIG",
        help="run the grid on this config in place of the sweep's own; it repeats",
    )
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--count", action="store_true", help="only print the number of runs")
    choose("--list", action="store_true", help="only print each run's index, state and folder")
    choose("--index", type=int, metavar="N", help="only this run, counted from 0")
    choose("--point", metavar="JSON", help="only the run with these values, as wandb agent gives them")
    return parser


def _choose(sweep: Sweep, index: int | None, point: str | None) -> list[int]:
    indices = range(len(sweep.points))
    if point is not None:
        try:
            settings = json.loads(point)
        except ValueError:
            settings = None
        if not isinstance(settings, dict):
            raise InputError('--point needs a JSON object; in the sweep\'s command, give it "${args_json}"')
        if (found := find_point(sweep.points, settings)) is None:
            raise InputError(f"{sweep.path} has no run with {point}; after an edit, run wandb sweep again")
        index = sweep.points.index(found)
    if index is None:
        return list(indices)
    if index not in indices:
        raise InputError(f"{sweep.name} has no run {index}; its indices are 0 to {indices[-1]}")
    return [index]


def _finish(runs: Mapping[int, SweepRun]) -> int:
    failed = {}
    with Launcher() as launcher:
        for index, run in runs.items():
            # For an agent, pvc fit sends a finished run's stored results.
            if run.can_be_skipped and agent_run_id() is None:
                _say(f"Run {index}: {run.folder.path} has finished already.")
                continue
            _say(f"Run {index}: {run.folder.path}")
            if code := run.finish(launcher):
                if launcher.stop_code is not None:
                    _say("The sweep was stopped by a signal; the same command resumes.")
                    return launcher.stop_code
                failed[index] = code
                report_failure(run.folder, code)
    if not failed:
        return 0
    names = "; ".join(f"{index} ({runs[index].folder.path.name})" for index in failed)
    _say(f"pvc: error: {len(failed)} of {len(runs)} runs failed, as told above: {names}", sys.stderr)
    return 2 if set(failed.values()) == {2} else 1


def _say(message: str, file: TextIO | None = None) -> None:
    if is_first_rank():
        print(message, file=file, flush=True)
