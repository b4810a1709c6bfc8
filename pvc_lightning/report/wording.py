"""Figures as people read them, and the summary in a few lines for the terminal."""

from pvc_lightning.detection.summary import PAUSE_S, Ectopy, Summary

UNDEFINED = "-"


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


def describe(summary: Summary) -> list[str]:
    """The lines that ``pvc detect`` prints for a recording."""
    time = f"{duration(summary.analysed_s)} analysed, {duration(summary.unreadable_s)} unreadable"
    classes = [f"V {_ectopy(summary.ventricular)}", f"S {_ectopy(summary.supraventricular)}"]
    if summary.ectopic_only:
        return [
            time,
            "this detector marks no normal beats, so there is no heart rate, burden or pattern",
            *classes,
        ]
    if not summary.beats:
        return [time, "no beats"]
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
