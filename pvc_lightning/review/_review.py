"""``Review``: the questions and answers of the review page, without a browser or files."""

from numbers import Integral
from pathlib import Path

from numpy.typing import ArrayLike

from pvc_lightning.detection._array_leads import leads_of_array
from pvc_lightning.detection.arrays import detect
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.result import Detection
from pvc_lightning.errors import InputError
from pvc_lightning.review._edits import Answer, Undo
from pvc_lightning.review._questions import choose_beat
from pvc_lightning.review._state import ReviewState


class Review:
    """Labels a recording, asks about the beats that are most worth a look, and spreads each answer to like beats.

    Args:
        signal: ``(samples,)`` or ``(samples, leads)``, as for ``pvc_lightning.detect``.
        fs: Sampling rate in Hz.
        model: A folder from ``pvc export``, or a ``Detector`` that was loaded from one. None is the shipped one.

    Examples:
        >>> from pvc_lightning.ecg.simulator import simulate_ecg
        >>> record, _ = simulate_ecg(duration_s=60, fs=250, seed=1)
        >>> review = Review(record.signal[0], record.fs)
        >>> sample = review.ask()
        >>> changed = review.answer(sample, "F")
        >>> found = review.detection
        >>> found.labels[found.samples == sample].tolist(), found.labelled_by[found.samples == sample].tolist()
        (['F'], ['person'])
    """

    def __init__(self, signal: ArrayLike, fs: float, model: str | Path | Detector | None = None) -> None:
        unreviewed = detect(signal, fs, model)
        self._state = ReviewState(leads_of_array(signal, fs), unreviewed)

    @property
    def detection(self) -> Detection:
        """The beats and episodes as they now stand. ``labelled_by`` says where each label comes from."""
        return self._state.detection

    def ask(self) -> int | None:
        """The sample of the beat whose answer is worth most, or None when every beat has been answered.

        It may also be a place where the detector may have missed a beat. Asking changes nothing.
        """
        question = choose_beat(self._state)
        return question.sample if question else None

    def answer(self, sample: int, label: str) -> int:
        """Label the beat within 150 ms of that sample, or add one there.

        Args:
            sample: A position in the recording. It need not be one that ``ask`` gave.
            label: ``"N"``, ``"S"``, ``"V"``, ``"F"``, ``"Q"``, or ``"none"`` if there is no beat.

        Returns:
            How many other beats changed with it.
        """
        if not isinstance(sample, Integral) or isinstance(sample, bool):
            raise InputError(f"sample must be a whole number, not {sample!r}")
        return self._state.apply(Answer(int(sample), label))

    def undo(self) -> None:
        """Take back the latest answer that still stands, with all that it spread to."""
        if (number := self._state.latest_edit()) is None:
            raise InputError("there is no answer to undo")
        self._state.apply(Undo(number))
