"""From a signal and its beats to the input of a beat classifier, in training and in a detector alike."""

from dataclasses import dataclass

import numpy as np

from pvc_lightning.ecg.inputs.beat_context import N_WAVES
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.features import (
    FEATURES,
    SHAPE_FEATURES,
    SHAPE_REACH_S,
    measure_features,
    measure_rhythm,
    measure_shapes,
)
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.inputs.windows import BeatWindow, scale_windows
from pvc_lightning.ecg.qrs import centre_on_qrs, gather
from pvc_lightning.errors import InputError


@dataclass(frozen=True)
class BeatInputs:
    """What a classifier sees of a beat. ``cut`` needs the signal, and ``describe`` the neighbouring beats.

    With a context, a window has the rows of its waves and then a constant row for each of its features. A
    template brings its own scale in place of the window's.

    Attributes:
        window: What is cut around each beat.
        context: What is added from the patient's other beats.
        feature_context_s: If set, the input is one row of features and no window: Sarshar and Mirzaei's ten
            over this time, and then the context's.
    """

    window: BeatWindow
    context: PatientContext | None = None
    feature_context_s: float | None = None

    @property
    def features(self) -> tuple[str, ...]:
        """The name of each column of an input of features. A window has none."""
        if self.feature_context_s is None:
            return ()
        if self.context is None:
            return FEATURES
        relative = tuple(f"{name} less the template's" for name in SHAPE_FEATURES) * self.context.template
        return FEATURES + relative + self.context.feature_names(1)

    def shape(self, n_leads: int, fs: float) -> tuple[int, int]:
        """The rows and columns of one input. A window too short for its context is refused."""
        length = self.window.length_at(fs)
        if self.context is not None:
            before = self.window.before(length)
            reach_s = max(self.context.reach_s, SHAPE_REACH_S if self.features else 0)
            if min(before, length - before) < round(reach_s * fs):
                raise InputError(f"with a context, data.window must reach {reach_s} s to each side of a beat")
        if self.features or self.context is None:
            return n_leads, len(self.features) or length
        return len(self.context.wave_names(("",) * n_leads) + self.context.feature_names(n_leads)), length

    def cut(self, signal: np.ndarray, positions: np.ndarray, fs: float) -> np.ndarray:
        """``(beats, leads, columns)`` for the beats of ``(leads, samples)``, whose ends are held beyond them."""
        if self.context is None and self.feature_context_s is not None:
            peaks = np.minimum(np.rint(positions).astype(np.int64), signal.shape[1] - 1)
            return measure_features(signal[0], peaks, fs, self.feature_context_s)[:, None].astype(np.float32)
        if self.context is not None and self.context.template:
            # Annotators and finders each mark a QRS by their own rule, and not always at the same place.
            positions = centre_on_qrs(signal[0], positions, fs)
        length = self.window.length_at(fs)
        return np.moveaxis(gather(signal, positions, np.arange(length) - self.window.before(length)), 0, -2)

    def describe(self, beats: CutBeats, wanted: np.ndarray | tuple[np.ndarray, ...], fs: float) -> np.ndarray:
        """``(wanted, rows, columns)`` inputs. A context needs ``(sequences, beats)`` consecutive beats."""
        if self.context is None:
            windows = np.ascontiguousarray(beats.windows[wanted])
            return windows if self.features else scale_windows(windows, self.window.scaling)
        origin = self.window.before(beats.windows.shape[-1])
        waves, features = (part[wanted] for part in self.context.describe(beats, origin, fs))
        if self.features:
            columns = self._measure(waves, beats.times_s, wanted, origin, fs)
            return np.concatenate([*columns, features], axis=1, dtype=np.float32)[:, None]
        if not self.context.template:
            waves = scale_windows(waves, self.window.scaling)
        held = np.broadcast_to(features[..., None], (*features.shape, waves.shape[-1]))
        return np.concatenate([waves, held], axis=1)

    def _measure(
        self,
        waves: np.ndarray,
        times_s: np.ndarray,
        wanted: np.ndarray | tuple[np.ndarray, ...],
        origin: int,
        fs: float,
    ) -> list[np.ndarray]:
        """Each beat's features of shape and of rhythm, and with a template, the difference of its shape's from that."""
        assert self.feature_context_s is not None
        centres = origin + waves.shape[-1] * np.arange(len(waves))
        own, *usual = (
            measure_shapes(row.ravel(), centres, fs) for row in waves.swapaxes(0, 1)[: N_WAVES - 1]
        )
        reach = self.feature_context_s * fs / 2
        rhythm = np.stack(
            [measure_rhythm(peaks, peaks - reach, peaks + reach, fs) for peaks in np.rint(times_s * fs)]
        )
        return [own, rhythm[wanted], *(own - shape for shape in usual)]
