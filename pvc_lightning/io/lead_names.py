"""What the names and units of a recording's channels say."""

import re
from collections.abc import Callable, Sequence

from pvc_lightning.io.look import Look

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_LEAD_II = re.compile(r"\b(?:ii|mlii|d ?2|dii|ll ra|lead 2)\b")
_ECG_WORD = re.compile(r"\b(?:e[ck]g|экг|electrocardiogram)\b|心[电電]|심전도")
_LEAD_WORD = re.compile(
    r"\b(?:(?:ml|d)?i{1,3}(?! \d)|a ?v[rlf]|m?v [1-9]|mcl|c[cms] \d|lead|ableitung|d[ée]rivation)\b"
)
_OTHER_WORD = re.compile(
    r"\b(?:acc\w*|gyro\w*|mag|resp\w*|breath\w*|rsp|ppg|\w*pleth\w*|pulse?|sp ?o|sa ?o|abp|art|n?i?bp|bvp"
    r"|cvp|pap|icp|pressure|co|flow|eeg|[hv]?eog|emg|eda\w*|gsr|temp|temperature|batt\w*|status|quality"
    r"|mark(?:s|ers?|ings?)?|events?|trig\w*|label|annotations?|hr|bpm|rate|rr|rri|ibi|peaks?|onsets?|offsets?"
    r"|phase|off|id|rssi|symbol|pupil|gaze|coordinates?)\b"
)
# The 10-10 system. C3, A1 and O1 may as well be a chest lead, an input and an output, but Fp1 and Cz are on a head.
_ELECTRODE = re.compile(r"(?i)(?:fp|af|f[ct]?|cp?|tp?|po?|[oin]|[am](?=[12]\b))(?:z|\d\d?)(?![^\W_])")
_SCALP_ELECTRODE = re.compile(r"(?i)(?:(?:fp|af|f[ct]|cp|tp|po)(?:z|\d\d?)|[fcpo]z)(?![^\W_])")
# BioSemi numbers its electrodes in banks of 32, and no device has as many analogue inputs with such names.
_BANK_ELECTRODE = re.compile(r"(?:\d-)?[A-H]\d\d?")
_FEWEST_IN_BANKS = 24
# In French these are leads I and II; they are also a digital input, and an electrode of BioSemi's.
_DOUBTFUL_LEAD = re.compile(r"\b(?:d 2|di)\b")
_MV_PER_PREFIX = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6}
# UTF-8 that was once read as a code page leaves "Â" before the micro sign.
_VOLTS = re.compile(r"(â?[uµμ]|mi[ck]ro|m|milli|n|nano|)v(?:olts?)?")
# In camel case, and before the ending of BITalino's sensors, such as ECGBIT and EMGBITREV.
_BETWEEN_WORDS = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[A-Z]{3})(?=BIT(?:REV)?(?![A-Z]))"
)
_BRACKETED = re.compile(r" ?[(\[]([^()\[\]]*)[)\]]\s*$")


def words(name: str) -> str:
    """A name as lower-case words and numbers with single spaces: ``EcgWaveform_1`` gives ``ecg waveform 1``."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", _BETWEEN_WORDS.sub(" ", name).lower()))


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


def names_chest_lead(name: str) -> bool:
    """Whether this is a bare ``V``, as a bedside monitor calls its one chest lead. It may also mean volts."""
    return words(split_unit(name)[0]) == "v"


def names_other(name: str) -> bool:
    """Whether this names something that is not ECG, be it derived from ECG, as ``ECG_Rate`` is."""
    text = words(name)
    # An EEG machine gives all its inputs its own type, as in "EEG EKG1-REF".
    return bool(_OTHER_WORD.search(text.removeprefix("eeg ") if _ECG_WORD.search(text) else text))


def has_ecg_word(name: str) -> bool:
    """Whether a name says ECG in so many letters, and not just by the name of a lead."""
    return names_ecg(name) and bool(_ECG_WORD.search(words(name)))


def names_signal(name: str) -> bool:
    """Whether this names ECG, an EEG electrode or another known kind of channel."""
    return names_ecg(name) or names_other(name) or bool(_SCALP_ELECTRODE.match(name))


def is_plain_name(name: str) -> bool:
    """Whether a label is one word, or only words that name signals. Any other may hold a person's name."""
    parts = re.findall(r"[^\s_^,]+", split_unit(name)[0])
    return len(parts) == 1 or all(names_signal(part) or not part.isalpha() for part in parts)


def possible_leads(names: Sequence[str]) -> list[int]:
    """The channels that are named neither as another signal nor as the electrodes of an EEG cap."""
    has_cap = sum(bool(_SCALP_ELECTRODE.match(name)) for name in names) > 1
    has_banks = sum(bool(_BANK_ELECTRODE.fullmatch(name)) for name in names) >= _FEWEST_IN_BANKS

    def is_electrode(name: str) -> bool:
        placed = _ELECTRODE if has_cap else _SCALP_ELECTRODE
        is_placed = placed.match(name) or (has_banks and _BANK_ELECTRODE.fullmatch(name))
        return bool(is_placed) and not has_ecg_word(name)

    return [index for index, name in enumerate(names) if not names_other(name) and not is_electrode(name)]


def named_leads(names: Sequence[str], look: Callable[[int], int]) -> list[int]:
    """Those named as ECG. A doubtful name, or V1 and V2 as R calls any columns, counts only if it looks so.

    A bare ``V`` also counts beside another lead, and comes last.
    """
    possible = possible_leads(names)
    leads = [
        index for names_it in (names_ecg, names_chest_lead) for index in possible if names_it(names[index])
    ]
    is_from_r = all(re.fullmatch(r"V\d+", name) for name in names)
    says_ecg = any(map(has_ecg_word, names))

    def is_believed(index: int) -> bool:
        if names_chest_lead(names[index]):
            is_beside_lead = any(_LEAD_WORD.search(words(names[other])) for other in leads)
            return is_beside_lead or look(index) == Look.ECG
        is_doubtful = is_from_r or (
            _DOUBTFUL_LEAD.search(words(names[index])) and not has_ecg_word(names[index])
        )
        return not is_doubtful or (not says_ecg and look(index) == Look.ECG)

    return lead_ii_first(names, list(filter(is_believed, leads)))


def lead_ii_first(names: Sequence[str], indices: list[int]) -> list[int]:
    """Those channels in their order, but for lead II."""
    return sorted(indices, key=lambda index: not _LEAD_II.search(words(names[index])))
