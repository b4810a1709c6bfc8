"""``pvc review``: serves the page on which a person corrects the labels of recordings."""

import argparse
import gc
import html
import os
import secrets
import signal
import sys
import tempfile
import threading
import warnings
import webbrowser
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from pvc_lightning.cli import print_error
from pvc_lightning.cli._label_all import add_labelling_options, check_labelling_options, label_recordings
from pvc_lightning.cli._labelling import Status, fingerprint_detector
from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.detection.detector import Detector
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.hardware.allocator import keep_freed_memory
from pvc_lightning.io.inputs import Input
from pvc_lightning.io.leads import NoSignalError
from pvc_lightning.report.wording import counted
from pvc_lightning.review._files import ReviewFiles
from pvc_lightning.review._server.app import listen, serve
from pvc_lightning.review._server.recordings import Recording, Recordings

_LAST_PORT = 65535
# While one thread rewrites the outputs, another that answers the page waits this long after each NumPy call.
# Python's usual 5 ms would add up to a second.
_SWITCH_INTERVAL_S = 0.0002


def main(argv: Sequence[str]) -> int:
    """Serve until Ctrl-C. The exit code is 2 if a recording could not be labelled, or its outputs not written."""
    options = _parse(argv)
    # First, so that a port in use is reported before hours of labelling.
    with listen(options.port) as listener:
        outcomes = label_recordings(options, keeps_labels=True)
        labelled = [item for item, status in outcomes if status in (Status.LABELLED, Status.DONE_BEFORE)]
        if not labelled:
            return 2
        load_detector = cache(partial(Detector.load, options.model))
        recordings = Recordings([_describe(item, options, load_detector) for item in labelled], print_error)
        token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
        address = f"http://127.0.0.1:{port}/?token={token}"
        _tune_for_quick_answers()
        with closing(recordings), _stopping_quietly(), tempfile.TemporaryDirectory() as private:
            print(f"Review {counted(len(labelled), 'recording')} at {address}")
            print(f"From another machine, first run: ssh -L {port}:127.0.0.1:{port} THIS_MACHINE")
            print("Each edit is saved at once. Ctrl-C stops the server.", flush=True)
            if not options.no_browser:
                _open_browser(address, Path(private))
            serve(recordings, token, listener)
    return 2 if recordings.failed or any(status is Status.FAILED for _, status in outcomes) else 0


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = CommandParser(
        "review",
        epilog="Labels the recordings that have no labels in --out yet. Edits go to STEM.review.jsonl, and the other "
        "outputs are rewritten from them.",
    )
    add_labelling_options(parser)
    add = parser.add_argument
    add("--port", type=int, default=0, help="the port on 127.0.0.1 (default: any free one)")
    add("--no_browser", action="store_true", help="only print the address")
    options = parser.parse_intermixed_args(argv)
    check_labelling_options(options)
    if not 0 <= options.port <= _LAST_PORT:
        raise InputError(f"--port takes a number up to {_LAST_PORT}, not {options.port}")
    return options


def _describe(item: Input, options: argparse.Namespace, load_detector: Callable[[], Detector]) -> Recording:
    files = ReviewFiles(options.out / item.stem)

    def find_detector() -> tuple[Detector, bool]:
        labelled_with = files.read_unreviewed_summary().find("labelling", "fingerprint")
        return load_detector(), labelled_with == fingerprint_detector(options.model)

    return Recording(item.stem, files, partial(_open_labelled_leads, item, files), find_detector)


def _open_labelled_leads(item: Input, files: ReviewFiles) -> list[Lead]:
    """The leads that the stored labels were made from, whatever the options are now."""
    summary = files.read_unreviewed_summary()
    if not summary.leads:
        raise InputError(f"{item.shown} has no signal to review")
    open_leads = partial(item.open_leads, fs=summary.fs, most=len(summary.leads))
    # The user had the reader's warnings when the recording was labelled.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        with suppress(NoSignalError):
            leads = open_leads(summary.find("labelling", "lead"))
            if tuple(lead.name for lead in leads) == summary.leads:
                return leads
        # Earlier releases did not store the option.
        return open_leads(",".join(summary.leads))


def _tune_for_quick_answers() -> None:
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    # This halves the time that a long recording takes to open.
    keep_freed_memory()
    # A garbage collection would otherwise go through all that was imported, and hold up an answer meanwhile.
    gc.freeze()
    # The matrices are small, and idle BLAS threads spin on cores that the browser or other users need.
    threadpool_limits(1, "blas")


@contextmanager
def _stopping_quietly() -> Iterator[None]:
    """Ctrl-C is how a review ends. SIGTERM, and the loss of the terminal, end it in the same way."""
    stops = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # nohup has asked for SIGHUP to be ignored.
    stops = [each for each in stops if signal.getsignal(each) is not signal.SIG_IGN]
    earlier = {each: signal.signal(each, signal.default_int_handler) for each in stops}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for each, handler in earlier.items():
            signal.signal(each, handler)


def _open_browser(address: str, private_folder: Path) -> None:
    """Other users can read a command line, so the browser is given a private file that leads to the address."""
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        # A text browser would take over the terminal, and cannot show the page.
        return
    page = private_folder / "review.html"
    page.write_text(f'<!doctype html><meta http-equiv="refresh" content="0;url={html.escape(address)}">')
    threading.Thread(target=webbrowser.open, args=(page.as_uri(),), daemon=True).start()
