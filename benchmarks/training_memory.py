"""Peak memory of `pvc fit` on a large database, without the page cache. Linux only.

The database is simulated: day-long records at 360 Hz. The command fills the cache from nothing, trains for
some steps and validates on every validation beat.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Record
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.io.formats.wfdb_annotations import write_annotations
from pvc_lightning.io.formats.wfdb_records import write_record

FS = 360
RECORD_HOURS = 25


def write_database(folder, hours):
    """Records that each repeat one simulated hour."""
    for number in range(max(round(hours / RECORD_HOURS), 4)):
        record, beats = simulate_ecg(3600, FS, ("II",), seed=number)
        path = folder / f"day{number}"
        write_record(path, Record(path.name, np.tile(record.signal, RECORD_HOURS), FS, record.leads))
        samples = (beats.samples + 3600 * FS * np.arange(RECORD_HOURS)[:, None]).ravel()
        write_annotations(path, "atr", samples, np.tile(beats.symbols, RECORD_HOURS), FS)


def peak_anonymous_mb(command, environment):
    """Run a command, and sample the memory that it holds apart from mapped files."""
    peak = 0
    with subprocess.Popen(command, env=environment) as process:
        while process.poll() is None:
            found = re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            peak = max(peak, int(found[1]) if found else 0)
            time.sleep(0.02)
    if process.returncode:
        raise SystemExit(process.returncode)
    return peak / 1024


def main():
    """Write the database, train on it, and print the peak."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=500)
    parser.add_argument("--config", default="densenet_spp/mitdb")
    options = parser.parse_args()
    hours = options.hours
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_database(folder / "long", hours)
        command = [sys.executable, "-m", "pvc_lightning", "fit", f"--config={options.config}"]
        command += ["--data.leads=1", "--data.noise=null"]
        command += [f"--run_dir={folder / 'run'}", f"--data.split.database={folder / 'long'}"]
        command += ["--data.split.test_share=0", "--data.split.val_share=0.05", "--trainer.max_steps=100"]
        peak = peak_anonymous_mb(command, os.environ | {"PVC_CACHE": str(folder / "cache")})
    print(f"{hours:g} hours: peak of {peak:,.0f} MB")


if __name__ == "__main__":
    main()
