"""``pvc sweep``: train and score each run of a grid, or the trials of a search."""

import json
import shlex
import sys
from argparse import ArgumentTypeError
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TextIO

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.errors import InputError
from pvc_lightning.runs._ranks import follow, is_follower, make_launcher
from pvc_lightning.runs._sweep_file import read_sweep_file
from pvc_lightning.runs.agent import agent_run_id, report_failure
from pvc_lightning.runs.grid import as_folder_name, find_point
from pvc_lightning.runs.processes import is_first_rank
from pvc_lightning.runs.sweep import Sweep, read_sweep
from pvc_lightning.runs.sweep_run import SweepRun


def main(argv: list[str]) -> int:
    """Count, list or finish the runs. The exit code is 1 if one failed, or 2 if only by users' mistakes."""
    split = argv.index("--") if "--" in argv else len(argv)
    arguments = _build_parser().parse_args(argv[:split])
    shared_options = argv[split + 1 :]
    path, content = read_sweep_file(arguments.sweep)
    out = arguments.out or Path("runs", as_folder_name(str(content.get("name") or path.stem)))
    point = None if arguments.point is None else _parse_point(arguments.point)
    if arguments.method:
        print(content["method"])
        return 0
    if content["method"] != "grid":
        # Optuna and scipy.stats take a second to import, which a grid is spared.
        from pvc_lightning.cli._search import run_search

        return run_search(path, content, out, arguments, point, shared_options)
    sweep = read_sweep(arguments.sweep, arguments.experiment)
    runs = {
        index: SweepRun.plan(sweep, sweep.points[index], out, shared_options)
        for index in _choose(sweep, arguments.index, point)
    }
    if arguments.count:
        print(len(runs))
    elif arguments.list:
        for index, run in runs.items():
            print(f"{index:>{len(str(len(runs) - 1))}}  {run.state:<8}  {run.folder.path}")
    elif is_follower():
        return follow(out)
    elif code := _finish(runs, out):
        return code
    elif len(runs) == len(sweep.points):
        _say(f"Compare them with: pvc compare {shlex.quote(str(out))} --split val --against RUN")
    return 0


def _build_parser() -> CommandParser:
    parser = CommandParser(
        "sweep",
        epilog="Options after -- go to every run. Example: pvc sweep seeds -- --config overlays/single_gpu",
    )
    add = parser.add_argument
    add("sweep", help="a file in W&B's sweep format, or a name from pvc configs --sweeps")
    add("--out", type=Path, metavar="FOLDER", help="where the run folders go (default: runs/SWEEP)")
    add(
        "--experiment",
        action="append",
        default=[],
        metavar="CONFIG",
        help="run the sweep on this config in place of the sweep's own; it repeats",
    )
    add("--seed", type=_seed, default=0, metavar="N", help="fixes the draws of a search (default: 0)")
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--count", action="store_true", help="only print the number of runs, or of a search's trials")
    choose("--method", action="store_true", help="only print grid, random or bayes")
    choose("--list", action="store_true", help="only print each run's index, state and folder, or the trials")
    choose("--index", type=int, metavar="N", help="only this run or trial, counted from 0")
    choose("--point", metavar="JSON", help="only the one with these values, as wandb agent gives them")
    return parser


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"it must be an integer of 0 or more, not {text}")
    return int(text)


def _parse_point(text: str) -> dict[str, Any]:
    try:
        point = json.loads(text)
    except ValueError:
        point = None
    if not isinstance(point, dict):
        raise InputError('--point needs a JSON object; in the sweep\'s command, give it "${args_json}"')
    return point


def _choose(sweep: Sweep, index: int | None, point: Mapping[str, Any] | None) -> list[int]:
    indices = range(len(sweep.points))
    if point is not None:
        if (found := find_point(sweep.points, point)) is None:
            raise InputError(
                f"{sweep.path} has no run with {json.dumps(point)}; after an edit, run wandb sweep again"
            )
        index = sweep.points.index(found)
    if index is None:
        return list(indices)
    if index not in indices:
        raise InputError(f"{sweep.name} has no run {index}; its indices are 0 to {indices[-1]}")
    return [index]


def _finish(runs: Mapping[int, SweepRun], out: Path) -> int:
    failed = {}
    with make_launcher(out) as launcher:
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
