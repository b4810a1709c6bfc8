"""The report's table of measures, in words."""

from collections.abc import Iterator
from dataclasses import dataclass

from pvc_lightning.detection._measures.coupling import Coupling
from pvc_lightning.detection._measures.measures import Measures
from pvc_lightning.detection._measures.shapes import LEAST_SHAPE_PERCENT
from pvc_lightning.detection._measures.turbulence import FEWEST_PVCS
from pvc_lightning.detection.summary import Summary
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.report.wording import UNDEFINED, counted, number, percent

_PATTERNS = {"fast": "More at fast rates", "slow": "More at slow rates", "independent": "None shown"}


@dataclass(frozen=True)
class MeasureRow:
    """A measure's name, its value with the unit, and what a reader needs beside it."""

    name: str
    value: str = UNDEFINED
    detail: str = ""


def describe_measures(summary: Summary) -> list[MeasureRow]:
    """The rows. Those of PVCs are left out if there are none, and those of timing if no normal beats are marked."""
    measures, has_pvcs = summary.measures, summary.ventricular.count > 0
    rows = list(_shape_rows(measures)) if has_pvcs else []
    if summary.ectopic_only:
        return rows
    if has_pvcs:
        rows += [*_timing_rows(measures), _turbulence_row(measures)]
    excessive = {True: "Yes", False: "No", None: UNDEFINED}[measures.excessive_supraventricular_ectopy]
    return [
        *rows,
        MeasureRow("QRS width of the normal beat", _ms(measures.n_qrs_ms)),
        MeasureRow("Excessive supraventricular ectopy", excessive, "30 PACs an hour, or a run of 20"),
        *_variability_rows(measures, is_af_known=summary.rhythms.get(AF) is not None),
    ]


def _shape_rows(measures: Measures) -> Iterator[MeasureRow]:
    if not (shapes := measures.shapes):
        yield MeasureRow("PVC shapes")
        return
    detail = f"with {LEAST_SHAPE_PERCENT}% of the PVCs or more; the commonest has {percent(shapes.commonest_percent)}"
    yield MeasureRow("PVC shapes", number(shapes.count), detail)
    yield MeasureRow("QRS width of the commonest shape", _ms(shapes.commonest_qrs_ms))
    if shapes.count > 1 and shapes.commonest_coupling:
        yield _coupling_row("Coupling interval of that shape", shapes.commonest_coupling)


def _timing_rows(measures: Measures) -> Iterator[MeasureRow]:
    yield _coupling_row("Coupling interval of all PVCs", measures.coupling)
    yield MeasureRow(
        "Prematurity index", number(measures.prematurity_index, 2), "coupling over the sinus interval"
    )
    yield MeasureRow(
        "Interpolated PVCs", percent(measures.interpolated_percent), "with no compensatory pause"
    )
    if dependence := measures.rate_dependence:
        p = "p < 0.001" if dependence.p < 0.001 else f"p = {dependence.p:.3f}"
        detail = f"r = {dependence.r:.2f} over {dependence.hours:,} hours, {p}"
        yield MeasureRow("Dependence on heart rate", _PATTERNS[dependence.pattern], detail)
    else:
        yield MeasureRow("Dependence on heart rate", detail="needs several hours")
    runs = measures.nonsustained_vt
    detail = (
        f"up to {runs.longest_beats} beats and {number(runs.fastest_bpm)} bpm" if runs and runs.count else ""
    )
    yield MeasureRow("Non-sustained VT", counted(runs.count, "run") if runs else UNDEFINED, detail)


def _coupling_row(name: str, coupling: Coupling | None) -> MeasureRow:
    if not coupling:
        return MeasureRow(name)
    detail = f"of {counted(coupling.count, 'PVC')}"
    if coupling.sd_ms is not None:
        detail = f"the mean {detail}; SD {_ms(coupling.sd_ms)}, spread {_ms(coupling.spread_ms)}"
    return MeasureRow(name, _ms(coupling.mean_ms), detail)


def _turbulence_row(measures: Measures) -> MeasureRow:
    name = "Heart rate turbulence"
    if not (turbulence := measures.turbulence):
        return MeasureRow(name, detail=f"needs {FEWEST_PVCS} PVCs in a steady sinus rhythm")
    value = f"onset {turbulence.onset_percent:.1f}%, slope {turbulence.slope_ms:.1f} ms/beat"
    return MeasureRow(name, value, f"after {counted(turbulence.count, 'PVC')}")


def _variability_rows(measures: Measures, is_af_known: bool) -> Iterator[MeasureRow]:
    if not (hrv := measures.variability):
        yield MeasureRow("Heart rate variability", detail="needs normal beats in a row, in sinus rhythm")
        return
    intervals = f"of {counted(hrv.count, 'normal interval')}"
    yield MeasureRow(
        "SDNN",
        _ms(hrv.sdnn_ms),
        f"{intervals} outside AF" if is_af_known else f"{intervals}, in whatever rhythm",
    )
    yield MeasureRow("SDANN", _ms(hrv.sdann_ms), "of the means over 5 min")
    filtered = (
        f"{_ms(hrv.rmssd_filtered_ms)} without steps of over 20%" if hrv.rmssd_filtered_ms is not None else ""
    )
    yield MeasureRow("RMSSD", _ms(hrv.rmssd_ms), filtered)
    yield MeasureRow("pNN50", percent(hrv.pnn50_percent))


def _ms(value: float | None) -> str:
    return UNDEFINED if value is None else f"{number(value)} ms"
