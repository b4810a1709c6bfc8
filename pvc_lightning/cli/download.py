"""``pvc download``: get databases of the catalogue."""

from collections.abc import Sequence

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.databases.catalogue import DOWNLOADABLE, find_entry
from pvc_lightning.databases.download import download_database
from pvc_lightning.databases.layout import list_published_records


def main(argv: Sequence[str]) -> int:
    """Download the databases that ``argv`` names."""
    parser = CommandParser(
        "download", epilog="They go into PVC_DATA. A second call fetches only what is missing."
    )
    parser.add_argument("databases", nargs="+", metavar="DB", help=", ".join(DOWNLOADABLE))
    parser.add_argument("--mirror", metavar="URL", help="a server to use (default: PVC_MIRROR, or PhysioNet)")
    arguments = parser.parse_args(argv)
    # A mistyped name is refused before the first download starts.
    entries = [find_entry(name, DOWNLOADABLE) for name in dict.fromkeys(arguments.databases)]
    for entry in entries:
        folder = download_database(entry.name, arguments.mirror)
        held, published = (
            len(list_published_records(entry, folder)),
            len(entry.records) - entry.n_unused_names,
        )
        print(f"{entry.name}: {held} of {published} records in {folder}")
    return 0
