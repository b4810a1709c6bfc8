"""The Holter report: one HTML file, with its drawings inline and no script."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from pvc_lightning import __version__
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.summary import PAUSE_S, Summary
from pvc_lightning.ecg.record import Lead
from pvc_lightning.io.atomic import write_text
from pvc_lightning.report import events, shapes, strips, traces, trends, wording
from pvc_lightning.report.leads import show_leads

# A recording this short is shown whole, in place of its trends and its notable events.
_WHOLE_S = 125
_HOURLY_TABLE_S = (2 * trends.HOUR_S, 50 * trends.HOUR_S)


def write_report(
    path: Path, title: str, lead: Lead | Sequence[Lead], detection: Detection, summary: Summary
) -> None:
    """Write the report on a lead or on several. Of the recording's header, only their names and rate appear."""
    is_short = summary.duration_s <= _WHOLE_S
    shown = show_leads(lead, detection)
    best = shown[0]
    groups = shapes.group_by_shape(best.lead, detection)
    drawings = shapes.draw_shapes(groups, shapes.normal_template(best.lead, detection) if groups else None)
    notable = [] if is_short else events.notable_events(detection, summary, groups)
    onsets = events.onset_events(summary, 1 if is_short else events.MOST_ONSETS)
    onsets += events.quiet_events(detection)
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
    environment.globals.update(
        events=events, shapes=shapes, strips=strips, traces=traces, trends=trends, wording=wording
    )
    page = environment.get_template("holter.html").render(
        title=title.encode(errors="replace").decode(),  # A file's name need not be valid Unicode.
        version=__version__,
        leads=sorted(shown, key=lambda each: each.place),
        shapes_lead=best,
        fs=detection.fs,
        summary=summary,
        pause_s=PAUSE_S,
        groups=list(zip(groups, drawings, strict=True)),
        ungrouped=summary.ventricular.count - sum(len(group.beats) for group in groups),
        charts=None if is_short or not len(detection.samples) else trends.draw_trends(detection),
        timeline=trends.draw_timeline(detection) if onsets and not is_short else None,
        onsets=strips.draw_events(lead, detection, onsets),
        whole=strips.draw_whole(lead, detection) if is_short else [],
        notable=strips.draw_events(lead, detection, notable),
        doubtful=strips.draw_events(lead, detection, events.doubtful_events(detection)),
        row_name="Hour" if row_s == trends.HOUR_S else "Day",
        periods=trends.divide(detection, row_s) if summary.duration_s >= _HOURLY_TABLE_S[0] else [],
    )
    write_text(path, page)
