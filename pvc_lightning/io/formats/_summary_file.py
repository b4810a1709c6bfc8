"""``STEM.summary.json`` read back. This is the one place that knows where a summary keeps each fact."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from pvc_lightning.ecg.episodes import RHYTHMS
from pvc_lightning.ecg.spans import merge_spans
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_header import record_file
from pvc_lightning.io.versions import check_version

SUMMARY_FILE, REVIEW_LOG = "summary.json", "review.jsonl"
# Version 2 adds the measures and the review, and says which recording, detector and table of beats it belongs to.
SUMMARY_VERSION = 2


@dataclass(frozen=True)
class SummaryFile:
    """A summary that any release of ``pvc detect`` wrote.

    Each property raises ``InputError`` if its own fact is damaged, so one bad entry does not hide the others.

    Attributes:
        path: The file.
        content: Its JSON.
    """

    path: Path
    content: dict[str, Any]

    @classmethod
    def read(cls, stem: Path) -> Self:
        """Read the summary of the recording whose outputs are ``stem`` with an extension."""
        path = record_file(stem, SUMMARY_FILE)
        try:
            content = json.loads(path.read_bytes())
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error.strerror}); label the recording") from error
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not JSON; label the recording again") from error
        if not isinstance(content, dict):
            raise InputError(f"{path} is not a summary; label the recording again")
        if "format_version" in content:
            check_version(content, SUMMARY_VERSION, path)
        return cls(path, content)

    @property
    def fs(self) -> float:
        """The rate in Hz that the beats' samples count in."""
        with self._reading("the sampling rate"):
            fs = float(self.content["recording"]["fs"])
            if not 0 < fs < math.inf:
                raise ValueError(fs)
            return fs

    @property
    def n_samples(self) -> int:
        """The length of the recording."""
        with self._reading("the recording's length"):
            n_samples = self.content["recording"]["samples"]
            if not isinstance(n_samples, int) or not 0 <= n_samples < np.iinfo(np.int64).max:
                raise ValueError(n_samples)
            return n_samples

    @property
    def lead(self) -> str:
        """The name of the first lead that was read."""
        with self._reading("the lead"):
            return str(self.content["recording"]["lead"])

    @property
    def leads(self) -> tuple[str, ...]:
        """The names of all the leads that were read. The first release read one."""
        with self._reading("the leads"):
            leads = self.content["recording"].get("leads")
            return (self.lead,) if leads is None else tuple(str(lead["name"]) for lead in leads)

    def find(self, *keys: str) -> Any:
        """The entry under those keys, or None if this summary lacks it, as an earlier release's may."""
        entry: Any = self.content
        for key in keys:
            entry = entry.get(key) if isinstance(entry, dict) else None
        return entry

    @property
    def fingerprint(self) -> str | None:
        """What identifies the content of the recording. A summary of version 1 has nothing."""
        return self.find("recording", "fingerprint")

    @property
    def beats_sha256(self) -> str | None:
        """The hash of the table of beats as it was written. A summary of version 1 has none."""
        return self.find("beats_sha256")

    @property
    def is_reviewed(self) -> bool:
        """Whether the outputs were written from a review."""
        return self.find("review") is not None

    @property
    def lacks_edits(self) -> bool:
        """Whether the review's log has edits that the outputs do not show, as when ``pvc review`` was killed."""
        log = self.path.with_name(self.path.name.removesuffix(SUMMARY_FILE) + REVIEW_LOG)
        return log.is_file() and log.stat().st_size != self.find("review", "log_bytes")

    @property
    def checked(self) -> np.ndarray:
        """``(stretches, 2)`` samples that a reviewer has read in full."""
        with self._reading("the checked stretches"):
            return self._in_samples(self.find("review", "checked_stretches_s") or ())

    @property
    def is_checked_in_full(self) -> bool:
        """Whether a reviewer has read all the readable time. A second is allowed for the rounding of times."""
        read = merge_spans(np.concatenate([self.checked, self.unreadable]))
        return self.n_samples - int(np.diff(read).sum()) < self.fs

    @property
    def readable_shares(self) -> tuple[float, ...]:
        """For each lead, the share of the time in which it could be read. Empty if the summary does not say."""
        with self._reading("how much of each lead is readable"):
            percents = [lead["readable_percent"] for lead in self.content["recording"].get("leads", ())]
            return () if None in percents else tuple(float(percent) / 100 for percent in percents)

    @property
    def ectopic_only(self) -> bool:
        """Whether the detector left the normal beats out."""
        with self._reading("whether normal beats are marked"):
            return bool(self.content["ectopic_only"])

    @property
    def trained_on(self) -> dict[str, tuple[str, ...]]:
        """The records of each database that the detector has seen."""
        with self._reading("what the detector trained on"):
            trained_on = self.content["detector"]["trained_on"]
            return {name: tuple(map(str, records)) for name, records in trained_on.items()}

    @property
    def rhythms(self) -> tuple[str, ...] | None:
        """The episodes that the detector looked for, or None for the first release, which had no episodes."""
        if "rhythms" not in self.content:
            return None
        with self._reading("which rhythms were looked for"):
            return tuple(label for label in RHYTHMS if self.content["rhythms"].get(label) is not None)

    @property
    def unreadable(self) -> np.ndarray:
        """``(stretches, 2)`` samples. Like all spans here, they were stored to the nearest millisecond or better."""
        with self._reading("the unreadable stretches"):
            return self._in_samples(self.content["unreadable_stretches_s"])

    @property
    def quiet(self) -> np.ndarray:
        """``(stretches, 2)`` samples in which an asystole cannot be told from a dead lead."""
        with self._reading("the quiet stretches"):
            return self._in_samples(self.content.get("quiet_stretches_s", ()))

    def episode_spans(self, label: str) -> np.ndarray:
        """``(episodes, 2)`` samples of the episodes with that label."""
        with self._reading("the episodes"):
            episodes = [each for each in self.content.get("episodes", ()) if each["label"] == label]
            return self._in_samples([(each["start_s"], each["stop_s"]) for each in episodes])

    def _in_samples(self, spans_s: Any) -> np.ndarray:
        times_s = np.array(spans_s, float).reshape(len(spans_s), 2)
        if not np.isfinite(times_s).all():
            raise ValueError("a time is not finite")
        return merge_spans(np.rint(times_s * self.fs).clip(0, self.n_samples).astype(np.int64))

    @contextmanager
    def _reading(self, fact: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"{self.path} does not say {fact}; label the recording again") from error
