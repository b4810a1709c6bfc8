"""Getting the first patients of Icentia11k. The whole of it is over a terabyte, so the user says how many."""

import json
import re
from collections import Counter
from pathlib import Path

from pvc_lightning.databases._fetching import fetch_files, find_lacking, locked, partial_file
from pvc_lightning.databases.catalogue import ICENTIA_PATIENTS, ICENTIA_SEGMENTS, Entry
from pvc_lightning.databases.layout import UNFINISHED, is_simulated
from pvc_lightning.databases.mirror import CHECKSUMS, Mirror, TransferError, parse_checksums
from pvc_lightning.databases.readers._icentia11k import list_segments
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import write_json

_FILE = re.compile(r"(?P<record>p\d\d/p(?P<patient>\d{5})/p(?P=patient)_s\d\d)\.(?:hea|dat|atr)$")
# A segment has 2**20 + 1 samples of two bytes, and its labels.
_SEGMENT_MB = 2.15


def download_icentia(
    entry: Entry, folder: Path, mirror: str | None, patients: int | None, segments: int | None
) -> None:
    """Fetch what the folder lacks of the first segments of the first patients.

    Without ``patients``, it finishes a download that broke off, and leaves any other folder as it is.
    """
    held = list_segments(folder)
    if patients is None and segments is None:
        if held and not (folder / UNFINISHED).exists():
            return
        patients, segments = _read_request(folder)
    if patients is None:
        raise InputError(
            f"{entry.name} takes about {ICENTIA_SEGMENTS * _SEGMENT_MB:.0f} MB for each of its {ICENTIA_PATIENTS:,} "
            f"patients, so say how many to get, as in pvc download {entry.name} --patients 20"
        )
    segments = ICENTIA_SEGMENTS if segments is None else segments
    for name, count, most in (
        ("patients", patients, ICENTIA_PATIENTS),
        ("segments", segments, ICENTIA_SEGMENTS),
    ):
        if not 1 <= count <= most:
            raise InputError(f"--{name} must be from 1 to {most:,}, not {count}")
    if held and is_simulated(folder / f"{held[0]}.hea"):
        raise InputError(f"{folder} holds simulated records, which real ones must not join; move it away")
    try:
        with locked(folder):
            _fill(entry, folder, Mirror(entry, mirror), patients, segments)
    except TransferError as error:
        raise InputError(
            f"{entry.name} is not whole ({error}); run the download again, set PVC_MIRROR, or copy patients' "
            f"folders from https://physionet.org/content/{entry.project}/ into {folder}"
        ) from error


def _fill(entry: Entry, folder: Path, server: Mirror, patients: int, segments: int) -> None:
    listing = folder / CHECKSUMS
    is_new = not listing.exists()
    if is_new:
        server.save_checksums(partial_file(listing))
    checksums = _choose_files(partial_file(listing) if is_new else listing, patients, segments)
    if not checksums:
        raise TransferError(f"{server if is_new else f'{folder}/'}{CHECKSUMS} lists none of those segments")
    if is_new:
        partial_file(listing).replace(listing)
    if lacking := find_lacking(folder, list(checksums), checksums):
        write_json(folder / UNFINISHED, {"patients": patients, "segments": segments})
        wanted = {name: checksums[name] for name in lacking}
        fetch_files(entry, folder, server, wanted, {name: name for name in lacking})
    (folder / UNFINISHED).unlink(missing_ok=True)


def _choose_files(listing: Path, patients: int, segments: int) -> dict[str, str]:
    """The hash of each file to get. The list has over a million lines, so it is read one line at a time."""
    checksums: dict[str, str] = {}
    n_files: Counter[str] = Counter()
    with listing.open(encoding="utf-8", errors="replace") as lines:
        for line in lines:
            if (file := _FILE.search(line)) and int(file["patient"]) < patients:
                sha256 = parse_checksums(line).get(file[0])
                if sha256 is not None and file[0] not in checksums:
                    checksums[file[0]] = sha256
                    n_files[file["record"]] += 1
    chosen = set()
    n_segments: Counter[Path] = Counter()
    # Some segments are published without labels, and are of no use here.
    for record in sorted(record for record, count in n_files.items() if count == 3):
        n_segments[Path(record).parent] += 1
        if n_segments[Path(record).parent] <= segments:
            chosen.add(record)
    return {name: sha256 for name, sha256 in checksums.items() if name.rpartition(".")[0] in chosen}


def _read_request(folder: Path) -> tuple[int | None, int | None]:
    """The numbers of patients and segments that a download which broke off was asked for."""
    try:
        request = json.loads((folder / UNFINISHED).read_bytes())
        return int(request["patients"]), int(request["segments"])
    except (OSError, ValueError, KeyError, TypeError):
        return None, None
