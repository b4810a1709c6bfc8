"""Episodes of a rhythm."""

from dataclasses import dataclass

# Atrial fibrillation, ventricular tachycardia, ventricular flutter or fibrillation, and no beat at all.
AF, VT, VF, ASYSTOLE = RHYTHMS = ("AF", "VT", "VF", "asystole")
# Databases mark it, and no detector here does.
ATRIAL_FLUTTER = "AFL"


@dataclass(frozen=True)
class RhythmEpisode:
    """One of ``RHYTHMS``, from sample ``start`` up to but not including ``stop``."""

    label: str
    start: int
    stop: int
