"""The columns of an explanation in a table."""

import math

from pvc_lightning.explanation._shares import PARTS, BeatExplanation

SHARE_COLUMNS = (*PARTS, "usual", "log_odds")
INTERVAL_COLUMNS = ("rr_before_ms", "rr_after_ms", "usual_rr_ms")


def share_cells(explanation: BeatExplanation) -> list[float]:
    """``SHARE_COLUMNS``. The last is the sum of the others as they are rounded."""
    shares = explanation.shares
    terms = [round(value, 3) + 0.0 for value in (*shares.parts.values(), shares.usual)]
    return [*terms, round(sum(terms), 3)]


def interval_cells(explanation: BeatExplanation) -> list[int | None]:
    """``INTERVAL_COLUMNS``, with None for an interval that is not known."""
    intervals_s = explanation.rr_before_s, explanation.rr_after_s, explanation.usual_rr_s
    return [None if math.isnan(rr_s) else round(1000 * rr_s) for rr_s in intervals_s]
