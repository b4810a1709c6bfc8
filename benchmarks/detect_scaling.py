"""Wall time, with start-up, and peak memory of ``pvc detect`` on half an hour, a day and ten days."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import wfdb
from rich import box
from rich.console import Console
from rich.table import Table

from pvc_lightning.databases.opening import open_database
from pvc_lightning.io.formats.wfdb_annotations import read_annotations

# Linux starts a child's peak memory at its parent's. So the measuring is left to a bare interpreter.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)
"""


@dataclass(frozen=True)
class Cost:
    """What one process took."""

    wall_s: float
    cpu_s: float
    peak_mb: float


def measure(command: list[str]) -> Cost:
    """Run a command to its end."""
    process = subprocess.run([sys.executable, "-c", MEASURE, *command], stdout=subprocess.PIPE, check=True)
    return Cost(*map(float, process.stdout.split()))


def tile_record(source: Path, target: Path, hours: float, leads: int = 2) -> float:
    """Write the whole number of copies of a mitdb record that is nearest to ``hours``; return its hours.

    More than two leads are its own two over again.
    """
    header = wfdb.rdheader(str(source))
    copies = max(1, round(hours * 3600 * header.fs / header.sig_len))
    samples = source.with_name(header.file_name[0]).read_bytes()
    with target.with_suffix(".dat").open("wb") as file:
        file.writelines([samples] * copies)
    header.record_name = target.name
    header.file_name = [f"{target.name}.dat"] * header.n_sig
    header.sig_len *= copies
    header.checksum = [checksum * copies % 2**16 for checksum in header.checksum]
    header.wrheader(str(target.parent))
    first, *signals = [line for line in target.with_suffix(".hea").read_text().splitlines() if line[0] != "#"]
    lines = [first.replace(" 2 ", f" {leads + leads % 2} ", 1), *signals]
    for number in range(1, (leads + 1) // 2):
        target.with_suffix(f".dat{number}").hardlink_to(target.with_suffix(".dat"))
        lines += [line.replace(".dat", f".dat{number}") for line in signals]
    target.with_suffix(".hea").write_text("\n".join(lines) + "\n")
    return header.sig_len / header.fs / 3600


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Ten days take 1 GB of temporary disk space."
    )
    parser.add_argument("--record", default="119", help="the mitdb record to repeat (default: 119)")
    parser.add_argument("--hours", nargs="+", type=float, default=[0.5, 24, 240], help="default: 0.5 24 240")
    parser.add_argument("--leads", type=int, default=1, choices=range(1, 17), metavar="N", help="default: 1")
    parser.add_argument("--repeats", type=int, default=3, help="default: 3")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")

    source = open_database("mitdb").path(arguments.record)
    table = Table("Hours", "Beats", "Wall s", "CPU s", "Wall s per 24 h", "Peak RSS, MB", box=box.MARKDOWN)
    for wanted_hours in arguments.hours:
        with tempfile.TemporaryDirectory() as folder:
            record = Path(folder, "tiled")
            hours = tile_record(source, record, wanted_hours, arguments.leads)
            command = [sys.executable, "-m", "pvc_lightning", "detect", f"{record}.hea", "--lead"]
            command += [",".join(map(str, range(arguments.leads))), "--out"]
            costs = [measure([*command, f"{folder}/{repeat}"]) for repeat in range(arguments.repeats)]
            beats = read_annotations(Path(folder, "0", record.name), "pvc").beats
        best = min(costs, key=lambda cost: cost.wall_s)
        times = (f"{seconds:.2f}" for seconds in (best.wall_s, best.cpu_s, best.wall_s * 24 / hours))
        table.add_row(f"{hours:.1f}", f"{len(beats):,}", *times, f"{max(c.peak_mb for c in costs):.0f}")
    print(f"mitdb {arguments.record}, repeated, on {os.cpu_count()} {platform.machine()} cores.")
    print(f"Least time and most memory of {arguments.repeats} runs.")
    Console(width=140).print(table)


if __name__ == "__main__":
    main()
