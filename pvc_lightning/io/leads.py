"""What the names and units of a recording's channels say, and which channels to read."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.limits import MAX_LEADS
from pvc_lightning.io.look import Look, judge_look
from pvc_lightning.io.rates import settle_rate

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
    r"|phase|off|id|rssi|symbol)\b"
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
_BRACKETED = re.compile(r" ?[(\[]([^()\[\]]*)[)\]]\s*$")
_MOST_LISTED = 32


@dataclass(frozen=True)
class LeadRequest:
    """Which channels of a recording to read.

    Attributes:
        wanted: A name or a number from 0, or several with commas between. None is those that are named as ECG.
        most: How many may be read.
    """

    wanted: str | int | None = None
    most: int = MAX_LEADS

    @property
    def parts(self) -> list[str]:
        """What stands between the commas of ``wanted``."""
        return [] if self.wanted is None else _split(str(self.wanted))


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


def rank_leads(names: Sequence[str], look: Callable[[int], int]) -> Iterator[int]:
    """The channels that may be ECG, the best first. Those that are named as something else never come.

    Channels named as ECG come first, with lead II before the rest and flat ones last. If there are none, the
    others come in the order of their looks.

    Args:
        names: The name of each channel.
        look: Gives a channel's ``Look``. It is asked only when the ranking gets that far.
    """
    if not (leads := _named_leads(names, look)):
        yield from sorted(_lead_ii_first(names, _candidates(names)), key=lambda index: -look(index))
    yield from (index for index in leads if look(index) > Look.FLAT)
    yield from (index for index in leads if look(index) == Look.FLAT)


def choose_lead(
    names: Sequence[str],
    wanted: str | int | None,
    likeness: Sequence[int] | Callable[[int], int] | None = None,
) -> int:
    """The index of the channel to read. A choice that the names and the looks leave in doubt gives a warning.

    Args:
        names: The name of each channel.
        wanted: A name, or a number from 0. Without it the choice is the first of ``rank_leads``.
        likeness: The ``Look`` of each channel, or a function that gives it. None believes the names.
    """
    if wanted is not None:
        return _find(names, str(wanted).strip())
    look = cache(likeness) if callable(likeness) else (likeness or [Look.ECG] * len(names)).__getitem__
    if (chosen := next(rank_leads(names, look), None)) is None:
        raise NoSignalError(f"no channel is named as ECG; choose one with --lead from {_list(names)}")
    choices = f"; --lead chooses from {_list(names)}" if len(names) > 1 else ""
    others = [index for index in _candidates(names) if index != chosen]
    if chosen in _named_leads(names, look):
        if look(chosen) <= Look.OTHER and any(look(index) == Look.ECG for index in others):
            warn(f"{names[chosen]!r} is read for its name, but another channel looks more like ECG{choices}")
    elif look(chosen) < Look.ECG and (look(chosen) > Look.FLAT or choices):
        warn(
            "no channel is named as ECG, and the one that is read does not look like it: it may be a pulse wave, "
            f"EEG or noise{choices}"
        )
    elif any(look(index) > Look.FLAT for index in others):
        warn(f"no channel is named as ECG, so {chosen} is read{choices}")
    return chosen


def choose_leads(
    names: Sequence[str],
    request: LeadRequest,
    look: Callable[[int], int],
    fits: Callable[[int, int], bool] = lambda first, other: True,
) -> list[int]:
    """The indices of the channels to read: those that are wanted, or else ``choose_lead`` and all named as ECG.

    Args:
        names: The name of each channel.
        request: What the user asks for.
        look: Gives a channel's ``Look``.
        fits: Whether a channel was sampled together with the first. One that was not is left out, or refused
            if it is wanted.
    """
    if request.wanted is not None:
        first, *others = chosen = find_leads(names, request)
        for other in others:
            if not fits(first, other):
                raise not_together(names[first], names[other])
        return chosen
    look = cache(look)
    first = choose_lead(names, None, look)
    if request.most == 1 or first not in _named_leads(names, look):
        return [first]
    fitting = (index for index in rank_leads(names, look) if index != first and fits(first, index))
    chosen = [first, *islice(fitting, request.most)]
    if len(chosen) > request.most:
        warn(
            f"over {request.most} channels are named as ECG, and {request.most} are read; --lead chooses others"
        )
    return chosen[: request.most]


def choose_among(leads: Sequence[Lead], request: LeadRequest, sources: Sequence[object] = ()) -> list[int]:
    """``choose_leads`` for channels that can be read already. Those of unequal ``sources`` do not fit together."""
    timings = [
        (lead.fs, lead.n_samples, sources[index] if sources else None) for index, lead in enumerate(leads)
    ]

    def look(index: int) -> Look:
        return judge_look(leads[index].read, leads[index].n_samples, leads[index].fs)

    return choose_leads([lead.name for lead in leads], request, look, lambda a, b: timings[a] == timings[b])


def pick_leads(
    leads: Sequence[Lead], request: LeadRequest, fs: float | None, sources: Sequence[object] = ()
) -> list[Lead]:
    """The channels to read, of a format that states its rate."""
    chosen = [leads[index] for index in choose_among(leads, request, sources)]
    rate = settle_rate(chosen[0].fs, fs)
    return [replace(lead, fs=rate) for lead in chosen]


def find_leads(names: Sequence[str], request: LeadRequest) -> list[int]:
    """The channels that a request names, each once and in its order."""
    wanted = str(request.wanted).strip()
    try:
        is_one = wanted in names or not request.parts
        found = [_find(names, wanted)] if is_one else list(dict.fromkeys(_find_each(names, request.parts)))
    except InputError:
        # A comma may also stand between the words of one name.
        if len(found := _matches(names, wanted)) != 1:
            raise
    if len(found) > request.most:
        limit = "this detector takes one" if request.most == 1 else f"the limit is {request.most}"
        raise InputError(f"--lead names {len(found)} leads, and {limit}; name fewer")
    return found


def not_together(first: str, other: str) -> InputError:
    """The refusal of two channels that cannot be read side by side."""
    return InputError(
        f"{first!r} and {other!r} were not sampled together, at one rate and length; give --lead only one of them"
    )


def _candidates(names: Sequence[str]) -> list[int]:
    """The channels that are named neither as another signal nor as the electrodes of an EEG cap."""
    has_cap = sum(bool(_SCALP_ELECTRODE.match(name)) for name in names) > 1
    has_banks = sum(bool(_BANK_ELECTRODE.fullmatch(name)) for name in names) >= _FEWEST_IN_BANKS

    def is_electrode(name: str) -> bool:
        placed = _ELECTRODE if has_cap else _SCALP_ELECTRODE
        is_placed = placed.match(name) or (has_banks and _BANK_ELECTRODE.fullmatch(name))
        return bool(is_placed) and not has_ecg_word(name)

    return [index for index, name in enumerate(names) if not names_other(name) and not is_electrode(name)]


def _named_leads(names: Sequence[str], look: Callable[[int], int]) -> list[int]:
    """Those named as ECG. A doubtful name, or V1 and V2 as R calls any columns, counts only if it looks so."""
    leads = [index for index in _candidates(names) if names_ecg(names[index])]
    is_from_r = all(re.fullmatch(r"V\d+", name) for name in names)
    says_ecg = any(map(has_ecg_word, names))

    def is_believed(index: int) -> bool:
        is_doubtful = is_from_r or (
            _DOUBTFUL_LEAD.search(words(names[index])) and not has_ecg_word(names[index])
        )
        return not is_doubtful or (not says_ecg and look(index) == Look.ECG)

    return _lead_ii_first(names, list(filter(is_believed, leads)))


def _lead_ii_first(names: Sequence[str], indices: list[int]) -> list[int]:
    return sorted(indices, key=lambda index: not _LEAD_II.search(words(names[index])))


class NoSignalError(InputError):
    """A file can be read, and holds something other than ECG."""


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _find_each(names: Sequence[str], parts: list[str]) -> Iterator[int]:
    """The channel of each part. Parts in a row that spell a name with commas in it are that one channel."""
    with_commas = [(_split(name.casefold()), name) for name in names if "," in name]
    while parts:
        folded = [part.casefold() for part in parts]
        spelled = [
            (len(own), name) for own, name in with_commas if len(own) > 1 and own == folded[: len(own)]
        ]
        count, wanted = max(spelled, default=(1, parts[0]))
        yield _find(names, wanted)
        parts = parts[count:]


def _find(names: Sequence[str], wanted: str) -> int:
    if len(matches := _matches(names, wanted)) != 1:
        cause = "several leads match" if matches else "there is no lead"
        raise InputError(f"{cause} {wanted!r}; --lead takes a number or a name from {_list(names)}")
    return matches[0]


def _matches(names: Sequence[str], wanted: str) -> list[int]:
    exact = [index for index, name in enumerate(names) if name == wanted]
    exact += [index for index, name in enumerate(names) if name.casefold() == wanted.casefold()]
    if exact:
        return exact[:1]
    if re.fullmatch(r"-?\d{1,9}", wanted):
        return [int(wanted)] if 0 <= int(wanted) < len(names) else []
    return [index for index, name in enumerate(names) if f" {words(wanted)} " in f" {words(name)} "]


def _list(names: Sequence[str]) -> str:
    listed = ", ".join(f"{index} {name!r}" for index, name in enumerate(names[:_MOST_LISTED]))
    return listed + (f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else "")
