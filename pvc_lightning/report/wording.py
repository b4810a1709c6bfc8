"""Figures as people read them, and the summary in a few lines for the terminal."""

from collections.abc import Sequence

import numpy as np

from pvc_lightning.detection.intervals import readable_percents
from pvc_lightning.detection.result import BY_PERSON, BY_SPREAD, Detection
from pvc_lightning.detection.summary import ASYSTOLE_CAVEAT, PAUSE_S, QUIET_CAVEAT, Ectopy, Summary
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF, VT
from pvc_lightning.ecg.record import Lead

UNDEFINED = "-"
RHYTHM_NAMES = {
    AF: "atrial fibrillation",
    VT: "ventricular tachycardia",
    VF: "ventricular flutter or fibrillation",
    ASYSTOLE: "asystole",
}
_MOSTLY_READABLE_PERCENT = 90


def number(value: float | None, digits: int = 0) -> str:
    """``1,234.5``, or a dash for None."""
    return UNDEFINED if value is None else f"{value:,.{digits}f}"


def percent(value: float | None) -> str:
    """A percentage, with a second decimal where the first would hide that there is anything."""
    if value is None:
        return UNDEFINED
    return "<0.01%" if 0 < value < 0.01 else f"{value:.{2 if 0 < value < 1 else 1}f}%"


def duration(seconds: float) -> str:
    """A length of time in its two largest units, such as ``30 min 6 s``."""
    if seconds < 59.95:
        return f"{round(seconds, 1):g} s"
    large, unit_s, small = ("min", 60, "s") if seconds < 3599.5 else ("h", 3600, "min")
    whole, rest = divmod(round(seconds * 60 / unit_s), 60)
    return f"{whole:,} {large} {rest} {small}" if rest else f"{whole:,} {large}"


def elapsed(seconds: float) -> str:
    """The time since a recording's start, as ``h:mm:ss``."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def place_in_record(seconds: float) -> str:
    """The time of a beat in a database's record, as ``m:ss.s``."""
    minutes, rest = divmod(round(seconds, 1), 60)
    return f"{minutes:.0f}:{rest:04.1f}"


def counted(count: int, noun: str) -> str:
    """``1 run``, ``2 runs``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def not_looked_for(summary: Summary) -> str:
    """The names of the rhythms that the detector says nothing of, or the empty string."""
    return ", ".join(RHYTHM_NAMES[label] for label, figures in summary.rhythms.items() if figures is None)


def describe_leads(leads: Sequence[Lead], detection: Detection) -> str:
    """The leads' names and rate. Among several, one that is often unreadable says so."""
    if len(leads) == 1:
        return f"lead {leads[0].name!r} at {leads[0].fs:g} Hz"
    names = [
        repr(lead.name)
        + ("" if share is None or share >= _MOSTLY_READABLE_PERCENT else f" ({share:.0f}% readable)")
        for lead, share in zip(leads, readable_percents(detection, len(leads)), strict=True)
    ]
    return f"leads {', '.join(names)} at {leads[0].fs:g} Hz"


def describe_review(detection: Detection, annotator: str | None = None) -> str:
    """Sentences on how far a person has reviewed the labels, or the empty string if nobody has."""
    if detection.labelled_by is None:
        return ""
    by_person, by_spread = (int((detection.labelled_by == who).sum()) for who in (BY_PERSON, BY_SPREAD))
    others = counted(len(detection.samples) - by_person - by_spread, "beat")
    checked_percent = 100 * int(np.diff(detection.checked).sum()) / max(detection.n_samples, 1)
    return (
        f"A person has labelled {counted(by_person, 'beat')}, and read {percent(checked_percent)} of the recording "
        f"in full. Their edits spread to {by_spread:,} more. "
        + (
            f"The annotations (.{annotator}) label {others}."
            if annotator
            else f"Model-labelled and unchecked: {others}."
        )
    )


def describe(summary: Summary, annotator: str | None = None) -> list[str]:
    """The lines that ``pvc detect`` prints for a recording. ``annotator`` is the suffix of ``--labels``."""
    lines = [*_describe_beats(summary), *_describe_rhythms(summary, annotator)]
    if summary.quiet_s:
        lines.append(f"{duration(summary.quiet_s)} of the unreadable time is quiet: {QUIET_CAVEAT} there")
    return lines


def _describe_rhythms(summary: Summary, annotator: str | None) -> list[str]:
    if not any(summary.rhythms.values()) or summary.lacks_beats:
        return []
    lines = []
    for label, figures in summary.rhythms.items():
        if figures and (longest := figures.longest):
            line = f"labelled as {RHYTHM_NAMES[label]}: {counted(figures.count, 'episode')}, "
            line += duration(figures.duration_s)
            if label == AF:
                line += f" ({percent(figures.burden_percent)} of analysed time)"
            if figures.count > 1:
                line += f", the longest {duration(longest.duration_s)}"
            line += f" from {elapsed(longest.start_s)}"
            lines.append(line + (f"; {ASYSTOLE_CAVEAT}" if label == ASYSTOLE else ""))
    if absent := [label for label, figures in summary.rhythms.items() if figures and not figures.count]:
        lines.append(f"no episode labelled as {', '.join(absent)}")
    if unknown := not_looked_for(summary):
        lines.append(
            f"{'these annotations say nothing of' if annotator else 'this detector does not look for'} {unknown}"
        )
    return lines


def _describe_beats(summary: Summary) -> list[str]:
    time = f"{duration(summary.analysed_s)} analysed, {duration(summary.unreadable_s)} unreadable"
    classes = [f"V {_ectopy(summary.ventricular)}", f"S {_ectopy(summary.supraventricular)}"]
    if summary.ectopic_only:
        return [
            time,
            "this detector marks no normal beats, so there is no heart rate, burden or pattern",
            *classes,
        ]
    if not summary.beats:
        return [time, "no beats" if summary.lacks_beats else "no beats outside these episodes"]
    rate = summary.heart_rate
    beats = counted(summary.beats, "beat")
    if rate.mean_bpm:
        beats += f" at {number(rate.mean_bpm)} bpm"
    if rate.lowest_bpm:
        beats += f" ({number(rate.lowest_bpm)} to {number(rate.highest_bpm)})"
    if summary.pauses and (pause := summary.pauses.longest):
        pauses = counted(summary.pauses.count, "pause")
        beats += f"; {pauses} of {PAUSE_S:g} s or more, the longest {pause.duration_s:.1f} s"
    return [time, beats, *classes]


def _ectopy(ectopy: Ectopy) -> str:
    if not ectopy.count:
        return "0"
    if ectopy.singles is None or not ectopy.couplets or not ectopy.runs:
        return f"{ectopy.count:,} ({number(ectopy.per_hour)}/h)"
    parts = [counted(ectopy.singles, "single"), counted(ectopy.couplets.count, "couplet")]
    parts.append(counted(ectopy.runs.count, "run"))
    if (longest := ectopy.runs.longest) and (fastest := ectopy.runs.fastest):
        parts[-1] += f" (up to {longest.beats} beats and {number(fastest.rate_bpm)} bpm)"
    patterns = {"bigeminy": ectopy.bigeminy, "trigeminy": ectopy.trigeminy}
    parts += [
        f"{duration(found.duration_s)} of {name}" for name, found in patterns.items() if found and found.count
    ]
    return f"{ectopy.count:,} ({percent(ectopy.burden_percent)}, {number(ectopy.per_hour)}/h): {', '.join(parts)}"
