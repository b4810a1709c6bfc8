"""The time for each file and the peak memory of ``pvc detect`` and ``pvc cohort``, on few strips and on thousands."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from benchmarks.detect_scaling import Cost, measure
from pvc_lightning.databases.opening import open_database

PVC = [sys.executable, "-m", "pvc_lightning"]


def link_strips(folder: Path, count: int) -> None:
    """Fill a folder with links to the first records of cinc2017."""
    database = open_database("cinc2017")
    if count > len(database.records):
        sys.exit(f"cinc2017 has only {len(database.records):,} strips here")
    folder.mkdir()
    for record in database.records[:count]:
        for file in (Path(f"{database.path(record)}.hea"), *database.header(record).signal_files):
            (folder / file.name).symlink_to(file.absolute())


def measure_on_cores(command: list[str], n_cores: int) -> Cost:
    """Run a command that may use only so many cores. This needs Linux."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:n_cores])
    try:
        return measure(command)
    finally:
        os.sched_setaffinity(0, allowed)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strips", nargs="+", type=int, default=[40, 4000], help="default: 40 4000")
    counts = parser.parse_args().strips
    table = Table(
        "Strips", "Command", "Cores", "Wall s", "CPU s", "Wall ms a strip", "Peak MB", box=box.MARKDOWN
    )
    # The time for two strips, one for each worker, stands for the start-up.
    start_up_s: dict[tuple[str, int], float] = {}
    for count in [2, *counts]:
        with tempfile.TemporaryDirectory() as name:
            link_strips(strips := Path(name, "strips"), count)
            detect = [*PVC, "detect", str(strips), "--out"]
            commands = {
                ("detect", 1): [*detect, f"{name}/one"],
                ("detect --jobs 2", 2): [*detect, f"{name}/two", "--jobs", "2"],
                ("detect --resume", 1): [*detect, f"{name}/one", "--resume"],
                ("cohort", 1): [*PVC, "cohort", f"{name}/one"],
            }
            for key, command in commands.items():
                cost = measure_on_cores(command, key[1])
                if key not in start_up_s:
                    start_up_s[key] = cost.wall_s
                    continue
                each_ms = 1000 * (cost.wall_s - start_up_s[key]) / (count - 2)
                figures = f"{cost.wall_s:.1f}", f"{cost.cpu_s:.1f}", f"{each_ms:.1f}", f"{cost.peak_mb:.0f}"
                table.add_row(f"{count:,}", key[0], str(key[1]), *figures)
    print("The time for a strip leaves out the start-up. The memory is that of the largest process.")
    Console(width=140).print(table)


if __name__ == "__main__":
    main()
