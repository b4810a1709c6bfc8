"""The Holter report: one HTML file, with its drawings inline and no script."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pvc_lightning import __version__
from pvc_lightning.detection._measures.measures import measure
from pvc_lightning.detection._measures.waveforms import examine_waveforms
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.summary import PAUSE_S, Summary
from pvc_lightning.ecg.record import Lead
from pvc_lightning.io.atomic import write_text
from pvc_lightning.report import events, shapes, strips, trends
from pvc_lightning.report._measure_rows import describe_measures
from pvc_lightning.report._templates import load_templates
from pvc_lightning.report.leads import show_leads
from pvc_lightning.report.wording import describe_review

# A recording this short is shown whole, in place of its trends and its notable events.
_WHOLE_S = 125
_HOURLY_TABLE_S = (2 * trends.HOUR_S, 50 * trends.HOUR_S)


def write_report(
    path: Path,
    title: str,
    lead: Lead | Sequence[Lead],
    detection: Detection,
    summary: Summary,
    annotator: str | None = None,
) -> None:
    """Write the report on a lead or on several. Of the recording's header, only their names and rate appear.

    Args:
        path: The file to write.
        title: Its heading.
        lead: The signal. With an empty list, the report has no strips and no shapes.
        detection: The beats and episodes.
        summary: Their summary.
        annotator: The suffix of the annotation file that the labels come from, or None if a detector made them.

    Examples:
        >>> from pvc_lightning.detection import read_detection, summarise
        >>> from pvc_lightning.io import open_leads
        >>> found = read_detection("labels/sim000")  # after pvc detect simulated/sim000 --out labels
        >>> write_report(Path("sim000.html"), "sim000", open_leads("simulated/sim000"), found, summarise(found))
    """
    shown = show_leads(lead, detection) if lead else []
    if shown and summary.waveforms is None:
        waveforms = examine_waveforms([lead] if isinstance(lead, Lead) else lead, detection)
        summary = replace(summary, measures=measure(detection, waveforms), waveforms=waveforms)
    is_short = bool(shown) and summary.duration_s <= _WHOLE_S
    v_shapes = summary.waveforms.v_shapes if shown and summary.waveforms else ()
    groups = [shapes.ShapeGroup.read(shown[0].lead, detection, np.array(each.samples)) for each in v_shapes]
    drawings = shapes.draw_shapes(groups, shapes.normal_template(shown[0].lead, detection)) if groups else []
    notable = [] if is_short else events.notable_events(detection, summary, groups)
    onsets = events.onset_events(summary, 1 if is_short else events.MOST_ONSETS)
    onsets += events.quiet_events(detection)
    doubtful = [] if annotator else events.doubtful_events(detection)

    def draw(chosen: Sequence[events.Event]) -> list[strips.PaperStrip]:
        return strips.draw_events(lead, detection, chosen) if shown else []

    row_s = trends.HOUR_S if summary.duration_s <= _HOURLY_TABLE_S[1] else trends.DAY_S
    page = (
        load_templates()
        .get_template("holter.html")
        .render(
            title=title.encode(errors="replace").decode(),  # A file's name need not be valid Unicode.
            version=__version__,
            leads=sorted(shown, key=lambda each: each.place),
            shapes_lead=shown[0] if shown else None,
            annotator=annotator,
            review=describe_review(detection, annotator),
            measures=describe_measures(summary),
            fs=detection.fs,
            summary=summary,
            pause_s=PAUSE_S,
            groups=list(zip(v_shapes, drawings, strict=True)),
            charts=None if is_short or not len(detection.samples) else trends.draw_trends(detection),
            timeline=trends.draw_timeline(detection) if onsets and not is_short else None,
            onsets=draw(onsets),
            whole=strips.draw_whole(lead, detection) if is_short else [],
            notable=draw(notable),
            doubtful=draw(doubtful),
            row_name="Hour" if row_s == trends.HOUR_S else "Day",
            periods=trends.divide(detection, row_s) if summary.duration_s >= _HOURLY_TABLE_S[0] else [],
        )
    )
    write_text(path, page)
