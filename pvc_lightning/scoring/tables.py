"""A scorecard as tables for the terminal."""

from collections.abc import Iterable

from rich import box
from rich.table import Column, Table
from rich.text import Text

from pvc_lightning.scoring.beat_by_beat import LABELS
from pvc_lightning.scoring.bootstrap import Estimate
from pvc_lightning.scoring.counts import Counts, ratio
from pvc_lightning.scoring.scorecard import Scorecard

_UNDEFINED = "-"
_HEADINGS = {"se": "Se", "ppv": "+P", "f1": "F1"}
_EPISODE_HEADINGS = {
    "se": "episode Se",
    "ppv": "episode +P",
    "duration_se": "duration Se",
    "duration_ppv": "duration +P",
}


def percent(value: float | None) -> str:
    """A ratio as a percentage with two decimals, or a dash where it is undefined."""
    return _decimal(value, scale=100)


def tabulate(card: Scorecard) -> list[Table]:
    """The records, the confusion matrix, the runs, the episodes and last, where the eye lands, the beats."""
    classes = [_confusion(card), _runs(card)] if card.has_classes else []
    episodes = [_episodes_by_record(card), _episodes(card)] if card.records[0].episodes else []
    return [_records(card), *classes, *(table for table in episodes if table.row_count), _beats(card)]


def _records(card: Scorecard) -> Table:
    if card.has_classes:
        headings = ["QRS Se", "QRS +P", "V", "V Se", "V +P", "S", "S Se", "S +P", "False\nV/h"]
        table = _table("Records, % (V and S are reference counts)", "Record", headings)
    else:
        table = _table("Records, %", "Record", ["QRS Se", "QRS +P"])
    for record in card.records:
        cells = [percent(record.beats.qrs.se), percent(record.beats.qrs.ppv)]
        if card.has_classes:
            for counts in (record.beats.v, record.beats.s):
                cells += [str(counts.tp + counts.fn), percent(counts.se), percent(counts.ppv)]
            cells.append(_decimal(record.beats.false_v_per_hour, digits=1))
        # As Text, so that brackets in a record's name are not read as markup.
        table.add_row(Text(record.record), *cells)
    return table


def _confusion(card: Scorecard) -> Table:
    names = [*LABELS[:-1], "none"]
    table = _table("Test labels", "Reference", names)
    for name, row in zip(names, card.beats.confusion.tolist(), strict=True):
        table.add_row(name, *map(str, row))
    return table


def _runs(card: Scorecard) -> Table:
    headings = ["Found", "Gross Se", "Confirmed", "Gross +P"]
    table = _table("Runs, % (95% interval over patients)", "", headings)
    for event in card.records[0].runs:
        fractions, gross = card.counts(event).fractions, card.gross(event)
        cells = []
        for name, (hits, total) in fractions.items():
            cells += [f"{hits}/{total}", _with_interval(gross[name], scale=100, digits=0)]
        table.add_row(event.replace("_", " "), *cells)
    return table


def _episodes_by_record(card: Scorecard) -> Table:
    headings = ["", "Found", "Confirmed", "Reference\ns", "Test\ns", "Duration\nSe", "Duration\n+P"]
    table = _table("Records with episodes, %", "Record", headings)
    for label in card.records[0].episodes:
        for record in card.records:
            counts = record.episodes[label]
            if counts.reference_s or counts.test_s:
                found, confirmed, *durations = counts.fractions.values()
                cells = [label, *("{}/{}".format(*each) for each in (found, confirmed))]
                cells += [_decimal(total_s, digits=1) for _, total_s in durations]
                table.add_row(Text(record.record), *cells, *(percent(ratio(*each)) for each in durations))
    return table


def _episodes(card: Scorecard) -> Table:
    table = _table("Episodes, % (95% interval over patients)", "", ["Counts", "Gross", "Average"])
    for label in card.records[0].episodes:
        gross, average = card.gross(label), card.average(label)
        for name, (hits, total) in card.counts(label).fractions.items():
            fraction = f"{hits:.0f}/{total:.0f}{' s' * name.startswith('duration')}"
            estimates = (_with_interval(each[name], scale=100, digits=1) for each in (gross, average))
            table.add_row(f"{label} {_EPISODE_HEADINGS[name]}", fraction, *estimates)
    return table


def _beats(card: Scorecard) -> Table:
    table = _table("Beats, % (95% interval over patients)", "", ["Counts", "Gross", "Average"])
    for event in ("QRS", "V", "S") if card.has_classes else ("QRS",):
        counts, gross, average = card.counts(event), card.gross(event), card.average(event)
        assert isinstance(counts, Counts)
        for name, heading in _HEADINGS.items():
            fraction = "" if name == "f1" else "{}/{}".format(*counts.fractions[name])
            estimates = (_with_interval(each[name], scale=100) for each in (gross, average))
            table.add_row(f"{event} {heading}", fraction, *estimates)
    if card.has_classes:
        rates = (
            _with_interval(each["fp_per_hour"], digits=1) for each in (card.gross("V"), card.average("V"))
        )
        table.add_row("False V/h", f"{card.beats.v.fp}/{card.beats.hours:.2f} h", *rates)
    return table


def _table(title: str, first: str, headings: Iterable[str]) -> Table:
    # A narrow terminal folds a cell, since a number cut short would be misread.
    columns = [Column(heading, justify="right", overflow="fold") for heading in headings]
    return Table(
        Column(first, overflow="fold"),
        *columns,
        title=title,
        title_justify="left",
        title_style="bold",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        padding=(0, 0, 0, 1),
        pad_edge=False,
    )


def _decimal(value: float | None, scale: float = 1, digits: int = 2) -> str:
    return _UNDEFINED if value is None else f"{value * scale:.{digits}f}"


def _with_interval(estimate: Estimate, scale: float = 1, digits: int = 2) -> str:
    text = _decimal(estimate.value, scale, digits)
    if estimate.interval is None:
        return text
    low, high = (_decimal(end, scale, digits) for end in estimate.interval)
    return f"{text} ({low}-{high})"
