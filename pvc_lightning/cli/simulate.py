"""``pvc simulate``: write a simulated database."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.layout import RECORDS, is_simulated, list_records
from pvc_lightning.databases.simulated import simulate_catalogue_database, write_simulated_database
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import write_json

_SETTINGS_FILE = "simulation.json"
_FORMAT_VERSION = 1


def main(argv: Sequence[str]) -> int:
    """Write the database that ``argv`` describes."""
    parser = CommandParser("simulate", epilog="Simulated records are for trying commands, not for results.")
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a new or empty folder for the records")
    parser.add_argument("--like", choices=CATALOGUE, help="take this database's rate, leads and record names")
    parser.add_argument(
        "--records", type=int, metavar="N", help="how many (default: 8, or enough for each split)"
    )
    parser.add_argument("--fs", type=float, help="sampling rate in Hz (default: 360)")
    parser.add_argument("--leads", type=_parse_leads, help="a count, or names such as II,V1 (default: 2)")
    parser.add_argument("--duration_s", type=float, default=60.0, help="of each record (default: 60)")
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    settings = {name: value for name, value in vars(parser.parse_args(argv)).items() if value is not None}
    folder, like = settings.pop("folder").expanduser(), settings.pop("like", None)
    if like and settings.keys() & {"fs", "leads"}:
        parser.error("--like sets the rate and the leads, so leave out --fs and --leads")
    description = {"format_version": _FORMAT_VERSION, "like": like, **settings}
    _check_folder(folder, description)
    if like:
        simulate_catalogue_database(like, folder, **settings)
    else:
        write_simulated_database(folder, **settings)
    write_json(folder / _SETTINGS_FILE, description)
    print(f"Wrote {len(list_records(folder))} simulated records to {folder}")
    return 0


def _parse_leads(text: str) -> int | list[str]:
    return int(text) if text.lstrip("-").isdecimal() else [name.strip() for name in text.split(",")]


def _check_folder(folder: Path, description: dict[str, Any]) -> None:
    """Refuse a folder that holds anything but this same simulation, or one that was interrupted."""
    for file in sorted(folder.iterdir()) if folder.exists() else ():
        if not file.name.startswith(".") and not _is_ours(file, description):
            what = "another simulation" if file.name == _SETTINGS_FILE else file.name
            raise InputError(f"{folder} already holds {what}; choose a new or empty folder")


def _is_ours(file: Path, description: dict[str, Any]) -> bool:
    if file.name == _SETTINGS_FILE:
        try:
            return json.loads(file.read_bytes()) == description
        except ValueError:
            return False
    if file.name == RECORDS or (description["like"] and file.name == CATALOGUE[description["like"]].table):
        records = list_records(file.parent)
        return bool(records) and all(is_simulated(file.parent / f"{record}.hea") for record in records)
    if file.is_dir():
        return description["like"] is not None and all(_is_ours(each, description) for each in file.iterdir())
    return file.suffix in (".hea", ".dat", ".mat", ".atr") and is_simulated(file.with_suffix(".hea"))
