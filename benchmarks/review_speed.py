"""How long the review page takes in headless Chromium, and the memory of its server, on a day and on ten days."""

import argparse
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.detect_scaling import tile_record
from pvc_lightning.databases.opening import open_database
from pvc_lightning.review._server.recordings import quiet_time_s
from tests.browser import OFFLINE

PVC = [sys.executable, "-m", "pvc_lightning"]
# From the key to the frame that shows its result.
PRESS = """(key) => new Promise((resolve) => {
  const start = performance.now(), main = document.querySelector("main");
  new MutationObserver((_, observer) => {
    if (main.ariaBusy !== "false") return;
    observer.disconnect();
    requestAnimationFrame(() => resolve(performance.now() - start));
  }).observe(main, { attributes: true });
  document.dispatchEvent(new KeyboardEvent("keydown", { key }));
})"""


def time_keys(page: Page, key: str, count: int, look_s: float = 0.05) -> str:
    """The median and the longest time of that key."""
    times_ms = []
    for _ in range(count):
        time.sleep(look_s)
        times_ms.append(page.evaluate(PRESS, key))
    return f"{np.median(times_ms):.0f}; {max(times_ms):.0f}" if count > 1 else f"{times_ms[0]:.0f}"


def measure(page: Page, record: Path, answers: int) -> dict[str, str]:
    """Start a server on a recording that is labelled already, and go through the page."""
    start = time.perf_counter()
    command = [*PVC, "review", f"{record}.hea", "--out", record.parent / "out", "--no_browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(re.search(r"http://\S+", server.stdout.readline())[0])
            page.wait_for_selector('main[aria-busy="false"] canvas', timeout=0)
            figures = {"From the command to the first question, s": f"{time.perf_counter() - start:.1f}"}
            figures["An answer: median; longest, ms"] = time_keys(page, "Enter", answers, look_s=0.3)
            counts = page.evaluate("fetch('/recordings/0/status').then((r) => r.json())")["counts"]
            time.sleep(quiet_time_s(sum(counts.values())))
            figures["The same while the outputs are rewritten"] = time_keys(page, "Enter", 5)
            for key, view in zip("3456", ("Shapes", "Timing", "Events", "Trace"), strict=True):
                figures[f"Opening {view} for the first time, ms"] = time_keys(page, key, 1)
                time.sleep(2)
            figures["A page of Trace: median; longest, ms"] = time_keys(page, "PageDown", 50)
            while not page.evaluate("fetch('/recordings').then((r) => r.json())")["is_written"]:
                time.sleep(0.5)
            peak_kb = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1]
            figures["The server's peak memory, MB"] = f"{int(peak_kb) * 1024 / 1e6:.0f}"
        finally:
            page.goto("about:blank")
            server.send_signal(signal.SIGINT)
    return figures


def main() -> None:
    """Run the benchmark. It needs Linux, for the memory."""
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Ten days take 1 GB of temporary disk space."
    )
    parser.add_argument("--record", default="223", help="the mitdb record to repeat (default: 223)")
    parser.add_argument("--hours", nargs="+", type=float, default=[24, 240], help="default: 24 240")
    parser.add_argument("--answers", type=int, default=50, help="default: 50")
    arguments = parser.parse_args()
    columns = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        for hours in arguments.hours:
            with tempfile.TemporaryDirectory() as folder:
                record = Path(folder, "tiled")
                tile_record(open_database("mitdb").path(arguments.record), record, hours, leads=3)
                detect = [*PVC, "detect", f"{record}.hea", "--lead=0,1,2", f"--out={folder}/out"]
                subprocess.run(detect, check=True, stdout=subprocess.DEVNULL)
                page = browser.new_page(viewport={"width": 1440, "height": 900})
                columns.append(measure(page, record, arguments.answers))
    print(f"| Three leads | {' | '.join(f'{hours:g} h' for hours in arguments.hours)} |")
    print("|---" * (len(columns) + 1) + "|")
    for name in columns[0]:
        print(f"| {name} | {' | '.join(column[name] for column in columns)} |")


if __name__ == "__main__":
    main()
