"""``pvc ensemble``: join the seeds or folds of one config into a run that tests and exports like any other."""

from collections.abc import Sequence
from pathlib import Path
from shlex import quote

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.errors import InputError
from pvc_lightning.runs._ensembles import as_ensemble_config, differing_setting, is_ensemble
from pvc_lightning.runs.comparison import _run_folders
from pvc_lightning.runs.run_folder import RunFolder, defining_settings


def main(argv: list[str]) -> int:
    """Write the ensemble's config and checkpoints into a new run folder."""
    parser = CommandParser("ensemble", epilog="Example: pvc ensemble runs/seeds --out runs/ensemble")
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN", help="a run folder or a folder of runs")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the run folder to write")
    options = parser.parse_args(argv)
    members, folder = _find_members(options.runs), RunFolder(options.out)
    if folder.has_trained:
        raise InputError(f"{folder.path} holds a run already; choose another --out")
    config = as_ensemble_config(members[0].read_config(), len(members))
    config["name"] = f"{config.get('name') or 'run'} ensemble of {len(members)}"

    # Imported here so that a mistake in the arguments is reported before torch has loaded.
    from pvc_lightning.callbacks._joined_checkpoint import join_checkpoints
    from pvc_lightning.callbacks.checkpoint_io import AtomicCheckpointIO

    checkpoint = join_checkpoints(members)
    with folder.claim(config):
        for path in (folder.last_checkpoint, folder.best_checkpoint):
            AtomicCheckpointIO().save_checkpoint(checkpoint, path)
    print(
        f"Joined {len(members)} runs. Score the ensemble with: pvc test --run_dir {quote(str(folder.path))}"
    )
    return 0


def _find_members(paths: Sequence[Path]) -> list[RunFolder]:
    if missing := [path for path in paths if not path.is_dir()]:
        raise InputError(f"there is no folder {missing[0]}; give run folders, or folders of them")
    members = [
        RunFolder(run)
        for run in {run.resolve(): run for path in paths for run in _run_folders(path)}.values()
    ]
    if len(members) < 2:
        raise InputError(
            f"an ensemble needs two or more runs, and there are {len(members)}; train more seeds"
        )
    first = defining_settings(members[0].read_config())
    for member in members:
        config = member.read_config()
        if is_ensemble(config):
            raise InputError(f"{member.path} is an ensemble already; give the runs that it was made of")
        if key := differing_setting(first, defining_settings(config), but=("name",)):
            raise InputError(
                f"{member.path} differs from {members[0].path} in {key}; join the seeds or folds of one config"
            )
    return members
