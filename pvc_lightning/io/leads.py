"""Which channels of a recording to read."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.lead_names import lead_ii_first, named_leads, possible_leads, words
from pvc_lightning.io.limits import MAX_LEADS
from pvc_lightning.io.look import Look, judge_look
from pvc_lightning.io.rates import settle_rate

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


def rank_leads(names: Sequence[str], look: Callable[[int], int]) -> Iterator[int]:
    """The channels that may be ECG, the best first. Those that are named as something else never come.

    Channels named as ECG come first, with lead II before the rest and flat ones last. If there are none, the
    others come in the order of their looks.

    Args:
        names: The name of each channel.
        look: Gives a channel's ``Look``. It is asked only when the ranking gets that far.
    """
    if not (leads := named_leads(names, look)):
        yield from sorted(lead_ii_first(names, possible_leads(names)), key=lambda index: -look(index))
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
    others = [index for index in possible_leads(names) if index != chosen]
    if chosen in named_leads(names, look):
        if look(chosen) <= Look.OTHER and any(look(index) == Look.ECG for index in others):
            warn(f"{names[chosen]!r} is read for its name, but another channel looks more like ECG{choices}")
    elif look(chosen) < Look.ECG and (look(chosen) > Look.FLAT or choices):
        warn(
            "no channel is named as ECG, and the one that is read does not look like it: it may be a pulse wave, "
            f"EEG or noise{choices}"
        )
    elif any(look(index) > Look.FLAT for index in others):
        warn(f"no channel is named as ECG, so {_selector(names, chosen)} is read{choices}")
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
    if request.most == 1 or first not in named_leads(names, look):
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


def _selector(names: Sequence[str], index: int) -> str:
    """What ``--lead`` takes for a channel: its number, unless some names are numbers, which would come first."""
    has_numerals = any(name.isdecimal() for name in names)
    return (
        names[index] if has_numerals and names[index] and names.index(names[index]) == index else str(index)
    )


def _list(names: Sequence[str]) -> str:
    listed = ", ".join(
        repr(name) if _selector(names, index) == name else f"{index} {name!r}"
        for index, name in enumerate(names[:_MOST_LISTED])
    )
    return listed + (f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else "")
