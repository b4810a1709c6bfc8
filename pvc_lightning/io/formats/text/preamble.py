"""What the lines above a table say: its rate, and the names and units of its columns."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from pvc_lightning.io.columns import time_unit_s
from pvc_lightning.io.formats.text.dialect import Dialect, is_value, without_empty_end
from pvc_lightning.io.formats.text.numbers import bare
from pvc_lightning.io.lead_names import is_plain_name, mv_per_unit, names_ecg, names_signal, split_unit
from pvc_lightning.io.limits import MAX_CHANNELS, is_ecg_rate

_MOST_LINE_CHARS = 1 << 16
# A comma marks decimals if a unit or the end of the cell follows, and not in a list such as "500,250,25".
_VALUE = r"(?P<value>\d{1,9}(?:\.\d+|,\d+(?=\s*(?:[^\W\d]|[\";\t]|$)))?(?:e[-+]?\d\d?)?)"
_TO_VALUE = r"[\s\"':=,;|]*+(?:[(\[]?(?P<key_unit>k?hz|m?s)[)\]]?)?[\s\"':=,;|]*"
_RATE = re.compile(
    r"(?:sampl(?:e|es|ing)[ _-]?(?:rate|freq(?:uency)?|per second)|\b(?:fs|srate|sfreq)|abtast\w+|messrate"
    r"|[ée]chantillonnage|muestreo|campionamento|amostragem|дискретизации|采样率|^\W*(?:rate|frequency))"
    rf"_?{_TO_VALUE}{_VALUE}\s*(?P<unit>khz)?"
)
_INTERVAL = re.compile(
    rf"(?:(?:sampl(?:e|ing)[ _-]?|^\W*)(?:interval|period)|^\W*(?:dt|delta[ _]x))_?{_TO_VALUE}{_VALUE}\s*(?P<unit>\w*)"
)
_BARE_INTERVAL = re.compile(rf"^\W*{_VALUE} (?P<unit>m?sec)(?:/sample|'|\)|\t)")
_BARE_RATE = re.compile(rf"(?<![-–\d.]){_VALUE}\s*(?P<unit>k?hz|hertz|sps|samples/s|гц)\b")
_FILTER = re.compile(r"filt|pass|pas[ao]\b|notch|band|cut|[lh]pf|mains|\d\s*(?:[-–]|to)\s*\d+\s*hz")
# An Apple Watch samples near 512 Hz, and says so in the phone's language.
_WATCH_RATE = re.compile(r"^[^\d,;\t]+[,;\t]\"?(?P<value>5[01]\d(?:[.,]\d+)?)\s*[^\W\d]+\"?[,;\t]*$")
_LABELS = re.compile(
    r"(?i)\W*(?:(?:channel|signal|column)[ _]?(?:label|name|type)|label|channel|signal|sensor|column)s?(?: ?#?\d+)?"
    r"\"?\s*(?P<mark>[:=]+|[,;\t])(?P<names>.*)"
)
_LISTED_SETTING = re.compile(r"[#\s\"]*+(?P<dash>-\s+)?(?P<key>\w+)\s*:(?P<value>.*)")
_PERSONAL = re.compile(
    r"\W*(?:\w+[ _])?(?:name|patient|subject|participant|user|dob|born|date of|birth|geburt)", re.I
)


@dataclass(frozen=True)
class Headings:
    """The name and the unit of each column, either of which may be empty."""

    names: Sequence[str]
    units: Sequence[str]


def find_rates(lines: Sequence[str]) -> list[float]:
    """Every sampling rate that these lines state."""
    texts = [line[:_MOST_LINE_CHARS].lower().rstrip(" \t,;") for line in lines]
    rates = [_hertz(match) for text in texts for match in _RATE.finditer(text)]
    for text in texts:
        match = _INTERVAL.search(text) or _BARE_INTERVAL.search(text)
        if match and (unit_s := time_unit_s(match["unit"] or match.groupdict().get("key_unit") or "")):
            interval_s = float(match["value"].replace(",", ".")) * unit_s
            # An interval is printed to a few digits: 0.00277778 s is 360 Hz.
            rates.append(float(f"{1 / interval_s:.5g}") if interval_s else 0)
    if not any(rates):
        matches = (
            _BARE_RATE.search(text) or _WATCH_RATE.search(text) for text in texts if not _FILTER.search(text)
        )
        rates = [_hertz(match) for match in matches if match and is_ecg_rate(_hertz(match))]
    return [rate for rate in rates if rate]


def _hertz(match: re.Match[str]) -> float:
    whole, _, fraction = match["value"].replace(",", ".").partition(".")
    value = float(match["value"].replace(",", "."))
    if "khz" in match.groupdict().values():
        return 1000 * value
    if "," in match["value"] and whole == fraction:
        return float(whole)  # One rate for each of two columns.
    return 1000 * value if len(whole) == 1 and len(fraction) == 3 else value  # "1,000 Hz"


def find_headings(lines: Sequence[str], dialect: Dialect, width: int) -> Headings:
    """The headings of the columns below these non-empty lines: ``width``, or more if some stay mostly empty."""
    found = (
        _opensignals(lines)
        or _labchart(lines, dialect, width)
        or _biopac(lines, width)
        or _channel_list(lines, width)
    )
    if found is None:
        found = _lone_heading(lines) if width == 1 else _heading_rows(lines, dialect, width)
    if not any(map(names_signal, found.names)) or _LABELS.match(found.names[0]):
        found = _labels(lines, width, found) or found
    width = max(width, len(found.names))
    padding = [""] * width
    return Headings([*found.names, *padding][:width], [*found.units, *padding][:width])


def _split_heading(line: str, dialect: Dialect, width: int = 0) -> list[str]:
    """The cells of a heading row, without a comment mark before them or empty cells after them."""
    line = re.sub(r"^\s*[#%]+ ?(?=\s*[^\s,;])", "", line[:_MOST_LINE_CHARS])
    if dialect.delimiter == " ":
        # A unit in brackets belongs to the word before it, and quotes hold words together.
        cells = re.findall(r"\"[^\"]*\"|'[^']*'|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]]| #)?|\S+", line)
        if len(cells) > width > 0:
            cells = re.split(r"\s{2,}|\t", line.strip())
    else:
        cells = dialect.split([line])[0]
    return list(without_empty_end([bare(cell) for cell in cells]))


def count_names(line: str) -> int:
    """How many columns a line with commas names. A setting such as ``Unit,µV`` names none."""
    cells = _split_heading(line, Dialect(","))
    is_lone_unit = len(cells) == 2 and (mv_per_unit(cells[1]) or cells[1].startswith(f"{cells[0]} "))
    return 0 if is_lone_unit or (len(cells) > 1 and _is_setting(cells)) else len(cells)


def _heading_rows(lines: Sequence[str], dialect: Dialect, width: int) -> Headings:
    """A row of names, and under it perhaps one of units."""
    rows = [_split_heading(line, dialect, width) for line in lines if re.search(r"\w", line)][:-4:-1]
    units = rows.pop(0) if rows and _is_units_row(rows[0]) else []
    # Between spaces, more names than columns cannot be told apart from names of several words.
    most = width if dialect.delimiter == " " else MAX_CHANNELS
    candidates = [
        cells for cells in rows if max(width - 1, 2) <= len(cells) <= most and not _is_setting(cells)
    ]
    names = max(candidates, key=lambda cells: sum(map(bool, cells[:width])), default=[])
    if not names:
        return Headings(units, units)
    # R leaves out the heading of its row numbers.
    if len(names) == width - 1 and lines[-1].startswith('"') and lines[-1].endswith('"'):
        names = ["", *names]
    return Headings(["" if name.isdigit() else name for name in names], units)


def _is_setting(cells: Sequence[str]) -> bool:
    """Whether a row is a key and its values, such as ``Gain,200,200`` or ``Name,Ada Doe``."""
    key, *values = cells
    is_pair = len(values) == 1 and (
        _PERSONAL.match(key) or (key.endswith((":", "=")) and values[0][-1:] != key[-1])
    )
    return bool(is_pair or _RATE.search(f"{key},{values[0]}".lower()) or all(map(is_value, values)))


def _is_units_row(cells: Sequence[str]) -> bool:
    def is_unit(cell: str) -> bool:
        text = cell.strip("()[]")
        is_format = re.match(r"h+:mm|yyyy|[\d.]+ sec|no_units|a\.u\.|adu|counts$", text, re.IGNORECASE)
        return bool(mv_per_unit(text) or time_unit_s(text) or is_format or (text and text != cell))

    return 3 * sum(map(is_unit, cells)) >= max(sum(map(bool, cells)), 1) and not any(map(names_ecg, cells))


def _lone_heading(lines: Sequence[str]) -> Headings:
    """Above a lone column, a line may as well be a title with the patient's name, so few pass as its heading."""
    name = unit = ""
    for line in lines:
        cells = [
            text
            for cell in re.split(r"[,;\t]", line[:_MOST_LINE_CHARS])
            if (text := bare(cell.lstrip("#% ")))
        ]
        text = cells[-1] if cells else ""
        is_lead = re.fullmatch(r"(?:\w+ )?(?:I{1,3}|aV[RLF]|V[1-6])", text) and not _PERSONAL.match(line)
        is_word = len(cells) == 1 and re.fullmatch(r"[^\W\d]\w*", split_unit(text)[0])
        if mv_per_unit(text):
            unit = text
        elif is_lead or (is_word and (names_ecg(text) or line in lines[-2:])):
            name = text
    return Headings([name], [unit])


def _labels(lines: Sequence[str], width: int, found: Headings) -> Headings | None:
    """Settings such as ``Labels: ECG, PPG``, or a ``Label: V1`` for each channel, name the last columns."""
    lists: dict[str, list[str]] = {}
    for line in lines:
        if match := _LABELS.match(line[:_MOST_LINE_CHARS]):
            names = [
                name for cell in re.split(r"[,;\t]", match["names"]) if (name := bare(cell.strip(" []")))
            ]
            # Spaces part "Resp V5", but not "Lead I" or "ECG II".
            parts = names[0].split() if len(names) == 1 else []
            if 1 < len(parts) <= width and all(map(names_signal, parts)) and not all(map(names_ecg, parts)):
                names = parts
            lists.setdefault(re.sub(r"[\W\d]", "", line[: match.start("mark")].lower()), []).extend(names)
    for names in lists.values():
        # Anything else under such a key may be a title, with the patient's name.
        is_known = any(map(names_signal, names)) and all(map(is_plain_name, names))
        if is_known and 0 <= (n_before := width - len(names)) <= 2:
            return Headings([*[""] * n_before, *names], found.units if len(found.units) == width else [])
    return None


def _opensignals(lines: Sequence[str]) -> Headings | None:
    """Each device lists its columns in JSON, and the sensor that is plugged into each analogue one."""
    for line in lines:
        if '"column"' in line.replace('""', '"'):
            with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
                text = line[line.index("{") : line.rindex("}") + 1]
                names = []
                for device in sorted(json.loads(text).values(), key=lambda device: device.get("position", 0)):
                    columns, sensors = device["column"], device.get("sensor", [])
                    kinds = [""] * (len(columns) - len(sensors)) + sensors
                    pairs = zip(kinds, columns, strict=True)
                    names += [f"{kind} {column}".removeprefix("RAW").strip() for kind, column in pairs]
                return Headings(names, [])
    return None


def _channel_list(lines: Sequence[str], width: int) -> Headings | None:
    """A list in YAML with a ``type``, a ``name`` and a ``unit`` for each column, as PhysioZoo writes it."""
    channels: list[dict[str, str]] = []
    for match in filter(None, (_LISTED_SETTING.match(line[:_MOST_LINE_CHARS]) for line in lines)):
        if match["dash"]:
            channels.append({})
        if channels:
            channels[-1].setdefault(match["key"].lower(), bare(match["value"].strip(" \t,;")))
    if len(channels) != width or not all({"name", "type"} & channel.keys() for channel in channels):
        return None
    names = []
    for channel in channels:
        name, kind = channel.get("name", ""), channel.get("type", "").replace("electrography", "ECG")
        # A name such as "data" says less than the type.
        names.append(name if names_signal(name) else f"{kind} {name if is_plain_name(name) else ''}".strip())
    return Headings(names, [channel.get("unit", "") for channel in channels])


def _labchart(lines: Sequence[str], dialect: Dialect, width: int) -> Headings | None:
    """Settings such as ``ChannelTitle=`` list the channels, which follow any columns of time and date."""
    rows = (_split_heading(line, dialect if dialect.delimiter else Dialect("\t")) for line in lines)
    settings = {row[0]: row[1:] for row in rows if row}
    if not (titles := settings.get("ChannelTitle=")):
        return None
    ranges = [text.rpartition(" ")[2] for text in settings.get("Range=", [])]
    before = [""] * (width - len(titles))
    return Headings([*["time"] * len(before), *titles], [*before, *ranges])


def _biopac(lines: Sequence[str], width: int) -> Headings | None:
    """After ``2 channels`` come a line for each channel's name and one for its unit, then ``min CH1 CH2``."""
    texts = [line.strip(' \t,;"') for line in lines]
    for at, text in enumerate(texts):
        if match := re.fullmatch(r"(\d{1,3}) channels?", text):
            end = at + 1 + 2 * int(match[1])
            if end <= len(texts):
                heading = re.split(r'[\t,; "]+', texts[end]) if texts[end:] else []
                before = heading[: max(width - int(match[1]), 0)]
                return Headings([*before, *texts[at + 1 : end : 2]], [*before, *texts[at + 2 : end : 2]])
    return None
