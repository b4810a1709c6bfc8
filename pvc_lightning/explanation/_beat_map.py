"""What a method says of the stretches or features of one beat, and of the beats around it, ready to be drawn."""

from dataclasses import dataclass

import numpy as np

from pvc_lightning.ecg.strip import Strip


@dataclass(frozen=True)
class MapScale:
    """What the values of an attribution method mean.

    Attributes:
        unit: Labels its colour bar.
        is_signed: Whether it can show evidence against a class too.
        smoothing_ms: A picture shows the running mean over this time. That keeps a map's sum, and cancels the
            opposite values that a wave's two flanks get when it lies a fraction of a sample late.
    """

    unit: str = "attribution"
    is_signed: bool = True
    smoothing_ms: float = 0.0


@dataclass(frozen=True, eq=False)
class BeatMap:
    """One method's attribution for one beat, or its mean over many.

    Attributes:
        method: The method's title.
        scale: What its values mean.
        values: ``(leads, columns)``, positive for the class.
        times_ms: ``(columns,)`` from the beat's R peak.
        features: The name of each column, where these are features and not samples.
    """

    method: str
    scale: MapScale
    values: np.ndarray
    times_ms: np.ndarray
    features: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class SequenceMap:
    """A network's attention for one beat, over the beats of its sequence.

    Attributes:
        times_s: ``(beats,)`` from that beat.
        labels: ``(beats,)`` their reference labels.
        on_beats: ``(beats,)`` weights that sum to 1.
        on_leads: ``(leads, beats)`` weights that sum to 1 for each beat.
        likest: The ECG of the other beats with the most weight.
    """

    times_s: np.ndarray
    labels: np.ndarray
    on_beats: np.ndarray
    on_leads: np.ndarray
    likest: tuple[Strip, ...]
