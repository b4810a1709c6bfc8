"""What the report calls the leads, and which of them it shows first."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pvc_lightning.detection.intervals import readable_percents
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.record import Lead
from pvc_lightning.io.lead_names import names_chest_lead, names_ecg, words
from pvc_lightning.io.look import Look, judge_look

# These see the heart from three sides, as the rhythm strips of a resting ECG do.
_RHYTHM_LEAD = re.compile(r"\b(?:(?:ml)?ii|v [15])\b")
_ALIKE_PERCENT = 10


@dataclass(frozen=True, eq=False)
class ShownLead:
    """A lead, with its place among those that the detector was given and a name that is safe to show."""

    lead: Lead
    place: int
    name: str
    readable_percent: float | None


def show_leads(leads: Lead | Sequence[Lead], detection: Detection) -> list[ShownLead]:
    """The leads, the best to look at first: the most readable, and of equals the first one, II, V1 and V5."""
    leads = [leads] if isinstance(leads, Lead) else leads
    percents = readable_percents(detection, len(leads))
    shown = [
        ShownLead(lead, place, _safe_name(lead.name) or f"ECG{f' {place + 1}' * (len(leads) > 1)}", percent)
        for place, (lead, percent) in enumerate(zip(leads, percents, strict=True))
    ]
    best_percent = max(percent or 0 for percent in percents)

    def rank(each: ShownLead) -> tuple[bool, float, bool]:
        is_flat = judge_look(each.lead.read, each.lead.n_samples, each.lead.fs) == Look.FLAT
        is_preferred = each.place == 0 or _RHYTHM_LEAD.search(words(each.name))
        return is_flat, (best_percent - (each.readable_percent or 0)) // _ALIKE_PERCENT, not is_preferred

    return sorted(shown, key=rank) if len(shown) > 1 else shown


def _safe_name(name: str) -> str:
    """A title such as "Doe, Ada" can pass for a table's heading, so only what names a channel is shown."""
    is_numbered = re.search(r"\b(?:ch|channel|column|signal) \d", words(name))
    return name if names_ecg(name) or names_chest_lead(name) or is_numbered else ""
