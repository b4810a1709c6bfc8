"""Opens leads of a recording in any format, which is recognised by its content."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io._cut_off import CutOffError, cut_off_error, recovering
from pvc_lightning.io.leads import LeadRequest
from pvc_lightning.io.limits import MAX_FS, MAX_LEADS, MIN_FS, check_bytes, check_duration
from pvc_lightning.io.recognition import WFDB, find_format
from pvc_lightning.io.recording_files import main_file


def open_leads(
    path: Path | str,
    leads: str | int | None = None,
    fs: float | None = None,
    most: int = MAX_LEADS,
    *,
    must_be_whole: bool = False,
) -> list[Lead]:
    """Open leads of one rate and length in a file of any of the formats of ``recognition.FORMATS``.

    They are read in pieces, which is quickest if each in turn is asked for the same samples.

    Args:
        path: The file. A recording with a header also goes by its signal file, and a WFDB one by its stem.
        leads: A name or a number from 0, or several with commas between. Without it, they are the first of
            ``leads.rank_leads``, and the other channels that are named as ECG and were sampled with it.
        fs: The sampling rate in Hz, for a file that states none. It overrides a time column.
        most: How many to open at most.
        must_be_whole: Whether to refuse a file that was cut off. Otherwise it is read as far as it goes, with a
            warning.

    Raises:
        InputError: The file is damaged, ambiguous or past a limit, or lacks those leads.

    Examples:
        >>> leads = open_leads("simulated/sim000")
        >>> [lead.name for lead in leads], leads[0].fs
        (['II', 'V1'], 360.0)
    """
    if not 1 <= most <= MAX_LEADS:
        raise InputError(f"most must be from 1 to {MAX_LEADS} leads, not {most}")
    with _naming(Path(path)), _recovering() as cuts:
        first, *_ = opened = _open(main_file(Path(path)), LeadRequest(leads, most), fs)
        if cuts and must_be_whole:
            raise cut_off_error(cuts[0])
        if cuts and not first.n_samples:
            raise InputError(f"none of {first.name!r} is left; copy or export it again")
        if not MIN_FS <= first.fs <= MAX_FS:
            raise InputError(
                f"{first.name!r} is sampled at {first.fs:g} Hz; resample it to between {MIN_FS} and "
                f"{MAX_FS:,} Hz, or choose another --lead"
            )
        check_duration(first.n_samples / first.fs)
    if cuts:
        warn(f"{cuts[0]}; the {first.n_samples / first.fs:,.1f} s that it holds are read")
    # A name is printed, so it must not hold a terminal's control codes.
    return [replace(lead, name="".join(filter(str.isprintable, lead.name))[:80]) for lead in opened]


def open_recording(path: Path | str, lead: str | int | None = None, fs: float | None = None) -> Lead:
    """``open_leads`` for one lead: that of this name or number, or else the first of ``leads.rank_leads``.

    Examples:
        >>> lead = open_recording("simulated/sim000", "V1")
        >>> lead.read(0, 720).shape  # its first two seconds
        (720,)
    """
    return open_leads(path, lead, fs, most=1)[0]


def _open(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    if path.suffix == ".hea":
        return WFDB.open(path, request, fs)
    if path.is_dir():
        raise InputError("the folder holds no recording; name a file, or the folder that the files are in")
    if not path.is_file():
        raise InputError("there is no such file; check the name")
    check_bytes(path.stat().st_size)
    return find_format(path).open(path, request, fs)


@contextmanager
def _recovering() -> Iterator[list[str]]:
    """Recover a file that was cut off. If what is left is refused, the cut may be why, so the error names it too."""
    with recovering() as cuts:
        try:
            yield cuts
        except InputError as error:
            if not cuts or isinstance(error, CutOffError):
                raise
            raise CutOffError(f"{cuts[0]}, and {error}") from error


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """The readers speak of "it"; this says which file they mean."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(path.parent / path.stem) + "."):
            raise
        raise type(error)(f"{path}: {error}") from error
    except OSError as error:
        # A seek to a damaged archive's offset, for one, names no file.
        if error.filename is not None:
            raise
        raise InputError(f"{path}: it cannot be read ({error}); copy it again") from error
