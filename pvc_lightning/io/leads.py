"""What the names and units of a recording's channels say, and which channel to read."""

import re
from collections.abc import Sequence

from pvc_lightning.errors import InputError, warn

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_LEAD_II = re.compile(r"\b(?:ii|mlii|d ?2|dii|ll ra|lead 2)\b")
_ECG_WORD = re.compile(r"\b(?:e[ck]g|экг|electrocardiogram)\b|心[电電]|심전도")
_LEAD_WORD = re.compile(
    r"\b(?:(?:ml|d)?i{1,3}(?! \d)|a ?v[rlf]|m?v [1-9]|mcl|c[cms] \d|lead|ableitung|d[ée]rivation)\b"
)
_OTHER_WORD = re.compile(
    r"\b(?:acc\w*|gyro\w*|mag|resp\w*|breath\w*|ppg|pleth|pulse|sp ?o|sa ?o|abp|art|bp|bvp|pressure|co|flow"
    r"|eeg|eog|emg|eda|gsr|temp|temperature|batt\w*|status|quality|mark\w*|event|trigger|label|annotations?"
    r"|hr|bpm|rate|rr|rri|ibi|peaks?|onsets?|offsets?|phase|off|id|rssi|symbol)\b"
)
_MV_PER_PREFIX = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6}
# UTF-8 that was once read as a code page leaves "Â" before the micro sign.
_VOLTS = re.compile(r"(â?[uµμ]|mi[ck]ro|m|milli|n|nano|)v(?:olts?)?")
_BRACKETED = re.compile(r" ?[(\[]([^()\[\]]*)[)\]]\s*$")
_MOST_LISTED = 32


def words(name: str) -> str:
    """A name as lower-case words and numbers with single spaces: ``EcgWaveform_1`` gives ``ecg waveform 1``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def split_unit(name: str) -> tuple[str, str]:
    """The name and the unit of a heading such as ``ecg [uV]`` or ``ecg_mV``. The unit may be empty."""
    if match := _BRACKETED.search(name) or re.search(r"[_ /]([uµμm]v)$", name, re.IGNORECASE):
        return name[: match.start()], match[1].strip()
    return name, ""


def mv_per_unit(unit: str) -> float | None:
    """Millivolts in one of this unit, or None if it is no voltage."""
    match = _VOLTS.fullmatch(unit.strip(" ()[]").lower().replace("мкв", "uv").replace("мв", "mv"))
    return _MV_PER_PREFIX.get(match[1], 1e-3) if match else None


def names_ecg(name: str) -> bool:
    """Whether this is the name of an ECG lead."""
    text = words(name)
    return not names_other(name) and any(word.search(text) for word in (_LEAD_II, _ECG_WORD, _LEAD_WORD))


def names_other(name: str) -> bool:
    """Whether this names something that is not ECG, be it derived from ECG, as ``ECG_Rate`` is."""
    return bool(_OTHER_WORD.search(words(name)))


def choose_lead(names: Sequence[str], wanted: str | int | None, likeness: Sequence[int] | None = None) -> int:
    """The index of the channel to read.

    Args:
        names: The name of each channel.
        wanted: A name, or a number from 0. Without it the choice is lead II, else the first that is named as
            ECG, else the most ECG-like of those not named as something else.
        likeness: For each channel, a grade of how like ECG its samples look. 0 is for flat and digital ones.
    """
    if wanted is not None:
        return _find(names, str(wanted).strip())
    grades = likeness or [1] * len(names)
    if leads := [index for index, name in enumerate(names) if names_ecg(name)]:
        return max(leads, key=lambda index: (grades[index] > 0, bool(_LEAD_II.search(words(names[index])))))
    candidates = [index for index, name in enumerate(names) if not names_other(name)]
    if not candidates:
        raise NoSignalError(f"no channel is named as ECG; choose one with --lead from {_list(names)}")
    chosen = max(candidates, key=lambda index: grades[index])
    if sum(grades[index] > 0 for index in candidates) > 1:
        warn(f"no channel is named as ECG, so {chosen} is read; --lead chooses from {_list(names)}")
    return chosen


class NoSignalError(InputError):
    """A file can be read, and holds something other than ECG."""


def _find(names: Sequence[str], wanted: str) -> int:
    exact = [index for index, name in enumerate(names) if name == wanted]
    exact += [index for index, name in enumerate(names) if name.casefold() == wanted.casefold()]
    if exact:
        return exact[0]
    if re.fullmatch(r"-?\d{1,9}", wanted):
        matches = [int(wanted)] if 0 <= int(wanted) < len(names) else []
    else:
        matches = [index for index, name in enumerate(names) if f" {words(wanted)} " in f" {words(name)} "]
    if len(matches) != 1:
        cause = "several leads match" if matches else "there is no lead"
        raise InputError(f"{cause} {wanted!r}; --lead takes a number or a name from {_list(names)}")
    return matches[0]


def _list(names: Sequence[str]) -> str:
    listed = ", ".join(f"{index} {name!r}" for index, name in enumerate(names[:_MOST_LISTED]))
    return listed + (f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else "")
