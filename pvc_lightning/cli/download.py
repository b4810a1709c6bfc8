"""``pvc download``: get databases of the catalogue."""

from collections.abc import Sequence
from pathlib import Path

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.databases.catalogue import DOWNLOADABLE, ICENTIA_PATIENTS, Entry, find_entry
from pvc_lightning.databases.download import download_database
from pvc_lightning.databases.layout import list_published_records
from pvc_lightning.databases.readers._icentia11k import list_segments


def main(argv: Sequence[str]) -> int:
    """Download the databases that ``argv`` names."""
    parser = CommandParser(
        "download", epilog="They go into PVC_DATA. A second call fetches only what is missing."
    )
    parser.add_argument("databases", nargs="+", metavar="DB", help=", ".join(DOWNLOADABLE))
    parser.add_argument("--mirror", metavar="URL", help="a server to use (default: PVC_MIRROR, or PhysioNet)")
    parser.add_argument("--patients", type=int, metavar="N", help="of icentia11k, only the first N patients")
    parser.add_argument(
        "--segments", type=int, metavar="N", help="and only the first N of each one's 50 segments"
    )
    arguments = parser.parse_args(argv)
    # A mistyped name is refused before the first download starts.
    entries = [find_entry(name, DOWNLOADABLE) for name in dict.fromkeys(arguments.databases)]
    for entry in entries:
        # Beside icentia11k, the others are fetched whole.
        is_limited = entry.name == "icentia11k" or "icentia11k" not in arguments.databases
        limits = {"patients": arguments.patients, "segments": arguments.segments} if is_limited else {}
        folder = download_database(entry.name, arguments.mirror, **limits)
        print(f"{entry.name}: {_describe_holding(entry, folder)} in {folder}")
    return 0


def _describe_holding(entry: Entry, folder: Path) -> str:
    if entry.name == "icentia11k":
        segments = list_segments(folder)
        return f"{len(segments)} records of {len(set(map(entry.patient, segments)))} of {ICENTIA_PATIENTS} patients"
    return (
        f"{len(list_published_records(entry, folder))} of {len(entry.records) - entry.n_unused_names} records"
    )
