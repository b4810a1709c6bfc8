"""The list of recordings. It is read from their summaries, so that none has to be opened."""

from typing import Any

from pvc_lightning.detection._earlier_outputs import EarlierOutputs
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.errors import InputError
from pvc_lightning.review._server.recordings import Recording, Recordings

# Where a summary keeps each figure of the list. One that it lacks is null.
_FIGURES = {
    "duration_s": ("duration_s",),
    "unreadable_s": ("unreadable_s",),
    "beats": ("beats",),
    "v_percent": ("ventricular", "burden_percent"),
    "s_percent": ("supraventricular", "burden_percent"),
    "af_percent": ("rhythms", AF, "burden_percent"),
    "doubtful": ("doubtful_beats",),
    "edits": ("review", "edits"),
    "corrected": ("review", "corrected_beats"),
    "checked_s": ("review", "checked_s"),
}


def list_recordings(recordings: Recordings) -> dict[str, Any]:
    """A row for each recording. ``is_written`` is false while the outputs of an open one are still to follow."""
    opened = filter(None, map(recordings.find_open, range(len(recordings.all))))
    is_written = all(each.are_outputs_written or each.problem for each in opened)
    return {"recordings": list(map(_describe, recordings.all)), "is_written": is_written}


def _describe(recording: Recording) -> dict[str, Any]:
    try:
        summary = EarlierOutputs.read(recording.files.stem).summary
    except InputError:
        summary = None
    figures = {name: summary.find(*keys) if summary else None for name, keys in _FIGURES.items()}
    return {"name": recording.name, **figures}
