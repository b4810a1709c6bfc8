"""The Holter report: one HTML file, with its drawings inline and no script."""

import re
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from pvc_lightning import __version__
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.summary import PAUSE_S, Summary
from pvc_lightning.ecg.record import Lead
from pvc_lightning.io.atomic import write_text
from pvc_lightning.io.leads import names_ecg, words
from pvc_lightning.report import events, shapes, strips, traces, trends, wording

# A recording this short is shown whole, in place of its trends and its notable events.
_WHOLE_S = 125
_HOURLY_TABLE_S = (2 * trends.HOUR_S, 50 * trends.HOUR_S)


def write_report(path: Path, title: str, lead: Lead, detection: Detection, summary: Summary) -> None:
    """Write the report. Of the recording's header, only the lead's name and rate appear in it."""
    is_short = summary.duration_s <= _WHOLE_S
    groups = shapes.group_by_shape(lead, detection)
    drawings = shapes.draw_shapes(groups, shapes.normal_template(lead, detection) if groups else None)
    notable = [] if is_short else events.notable_events(detection, summary, groups)
    row_s = trends.HOUR_S if summary.duration_s <= _HOURLY_TABLE_S[1] else trends.DAY_S
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("number", "percent", "duration", "elapsed", "counted"):
        environment.filters[name] = getattr(wording, name)
    environment.globals.update(events=events, shapes=shapes, strips=strips, traces=traces, trends=trends)
    page = environment.get_template("holter.html").render(
        title=title.encode(errors="replace").decode(),  # A file's name need not be valid Unicode.
        version=__version__,
        lead_name=_safe_name(lead.name),
        fs=lead.fs,
        summary=summary,
        pause_s=PAUSE_S,
        groups=list(zip(groups, drawings, strict=True)),
        ungrouped=summary.ventricular.count - sum(len(group.beats) for group in groups),
        charts=None if is_short or not len(detection.samples) else trends.draw_trends(detection),
        whole=strips.draw_whole(lead, detection) if is_short else [],
        notable=strips.draw_events(lead, detection, notable),
        doubtful=strips.draw_events(lead, detection, events.doubtful_events(detection)),
        row_name="Hour" if row_s == trends.HOUR_S else "Day",
        periods=trends.divide(detection, row_s) if summary.duration_s >= _HOURLY_TABLE_S[0] else [],
    )
    write_text(path, page)


def _safe_name(name: str) -> str:
    """A title such as "Doe, Ada" can pass for a table's heading, so only what names a channel is shown."""
    return name if names_ecg(name) or re.search(r"\b(?:ch|channel|column|signal) \d", words(name)) else "ECG"
