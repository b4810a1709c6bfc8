"""Shares a call's log-odds out among a beat's QRS, P wave, ST-T and timing, by exact Shapley values."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import comb

import numpy as np

from pvc_lightning.ecg.strip import Strip
from pvc_lightning.explanation._editing import BeatEditor
from pvc_lightning.explanation._labelled_ecg import NO_BEAT, SeenBeat

# The name of each part in tables and in code, and its name for a reader.
PARTS = {"qrs": "QRS", "p_wave": "P wave", "st_t": "ST-T", "timing": "Timing"}
# Enough ECG to each side of a beat to show its neighbours and its pause.
STRIP_REACH_S = 2.5
# Keeps log-odds finite where a probability has rounded to 0. It limits them to about 80.
_LEAST_PROBABILITY = 1e-35


@dataclass(frozen=True)
class Shares:
    """The log-odds of one class against the others, as a sum. A positive share speaks for the class.

    Attributes:
        usual: The log-odds that a usual beat on time would get in this beat's place.
        qrs: What this beat's own QRS adds to that.
        p_wave: Likewise its P wave.
        st_t: Likewise its ST segment and T wave.
        timing: Likewise the RR intervals before and after it.

    >>> shares = Shares(usual=-6.0, qrs=0.5, p_wave=1.0, st_t=-0.5, timing=8.0)
    >>> shares.log_odds, shares.largest
    (3.0, 'timing')
    """

    usual: float
    qrs: float
    p_wave: float
    st_t: float
    timing: float

    @property
    def parts(self) -> dict[str, float]:
        """The four shares by name."""
        return {name: getattr(self, name) for name in PARTS}

    @property
    def log_odds(self) -> float:
        """The log-odds of the beat as it was recorded."""
        return self.usual + sum(self.parts.values())

    @property
    def largest(self) -> str:
        """The name of the part that speaks most for the class."""
        return max(PARTS, key=self.parts.__getitem__)


@dataclass(frozen=True, eq=False)
class BeatExplanation:
    """Why a beat got its label, with what is needed to draw it.

    Attributes:
        label: The class whose log-odds are shared out.
        shares: The network's log-odds of that class, by part.
        falls: How far those log-odds fall when each part alone becomes the usual one.
        probabilities: The network's probability of each class.
        strip: The ECG around the beat, after the classifier's filters.
        usual_beat: The beat that it is compared with, at the level of ``strip``.
        neighbours: The time in ms from this beat, and the label, of each other beat in ``strip``.
        rr_before_s: The interval before the beat. It is NaN at the start of a recording or after a gap.
        rr_after_s: Likewise the interval after it.
        usual_rr_s: The interval that they are compared with.
        notes: What a reader must know beside the shares, in whole sentences.
        sample: From a detector: where the beat is in the recording.
        decided_by: From a detector: the pass over the whole recording that changed the label, or the empty string.
    """

    label: str
    shares: Shares
    falls: Mapping[str, float]
    probabilities: Mapping[str, float]
    strip: Strip
    usual_beat: Strip
    neighbours: tuple[tuple[float, str], ...]
    rr_before_s: float
    rr_after_s: float
    usual_rr_s: float
    notes: tuple[str, ...] = ()
    sample: int | None = None
    decided_by: str = ""

    @property
    def network_label(self) -> str:
        """The class that the network finds most probable."""
        return max(self.probabilities, key=self.probabilities.__getitem__)


def explain_beat(beat: SeenBeat, label: str) -> BeatExplanation:
    """Classify the sixteen mixes of a beat's own parts and the usual beat's, and share out that label's log-odds."""
    editor = BeatEditor(beat)
    versions = []
    for choices in product((False, True), repeat=len(PARTS)):
        is_own = dict(zip(PARTS, choices, strict=True))
        usual_share = np.sum([weights * (not is_own[name]) for name, weights in editor.parts.items()], axis=0)
        versions.append(editor.edit(usual_share, on_time=not is_own["timing"]))
    probabilities = beat.classify(versions)
    outcomes = log_odds_of(probabilities, beat.classes.index(label)).reshape((2,) * len(PARTS))
    shares = Shares(float(outcomes.flat[0]), *shapley_values(outcomes))
    falls = {
        name: float(outcomes.flat[-1] - outcomes.take(0, axis).flat[-1]) for axis, name in enumerate(PARTS)
    }
    strip = beat.ecg.strip(beat.number, STRIP_REACH_S)
    return BeatExplanation(
        label,
        shares,
        falls,
        dict(zip(beat.classes, probabilities[-1].tolist(), strict=True)),
        strip,
        editor.usual.beside(beat.ecg, beat.number),
        _neighbours_in(strip, beat),
        editor.intervals_s[0],
        editor.intervals_s[1],
        editor.usual.rr_s,
        (*beat.notes, *_caveats(editor, shares, label)),
    )


def shapley_values(outcomes: np.ndarray) -> list[float]:
    """Each player's mean gain over all orders of joining.

    Args:
        outcomes: Has an axis of length 2 for each player: without that player, and with it.

    >>> shapley_values(np.array([[0.0, 1.0], [2.0, 7.0]]))
    [4.0, 3.0]
    """
    players = outcomes.ndim
    others_present = np.indices((2,) * (players - 1)).sum(axis=0)
    weights = 1 / (players * np.array([comb(players - 1, n) for n in range(players)]))[others_present]
    gains = (outcomes.take(1, axis) - outcomes.take(0, axis) for axis in range(players))
    return [float((weights * gain).sum()) for gain in gains]


def log_odds_of(probabilities: np.ndarray, target: int) -> np.ndarray:
    """The log-odds of one column of ``(..., classes)`` probabilities against the others."""
    own, others = probabilities[..., target], np.delete(probabilities, target, axis=-1).sum(axis=-1)
    return np.log(np.maximum(own, _LEAST_PROBABILITY)) - np.log(np.maximum(others, _LEAST_PROBABILITY))


def _neighbours_in(strip: Strip, beat: SeenBeat) -> tuple[tuple[float, str], ...]:
    ecg = beat.ecg
    times_ms = 1000 * (ecg.peaks[:, 0] - ecg.peaks[beat.number, 0]) / ecg.fs
    is_shown = (times_ms >= strip.times_ms[0]) & (times_ms <= strip.times_ms[-1]) & (ecg.labels != NO_BEAT)
    is_shown[beat.number] = False
    return tuple(zip(times_ms[is_shown].tolist(), ecg.labels[is_shown].tolist(), strict=True))


def _caveats(editor: BeatEditor, shares: Shares, label: str) -> list[str]:
    notes = []
    if not editor.usual.is_normal:
        notes.append(
            "Too few beats nearby are normal, so the usual beat is the median of beats of any class."
        )
    if editor.usual.is_irregular:
        notes.append("The rhythm is irregular, so no beat is on time. The usual interval is a median.")
    sides = [
        side for side, rr_s in zip(("before", "after"), editor.intervals_s, strict=True) if np.isnan(rr_s)
    ]
    if sides:
        notes.append(f"No interval is known {' or '.join(sides)} this beat, so timing leaves that side out.")
    if label != "N" and shares.usual > 0:
        notes.append(
            f"A usual beat on time would be called {label} here too, so the call rests on other beats."
        )
    return notes
