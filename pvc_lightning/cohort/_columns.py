"""The columns of figures in a cohort's table, and where a summary keeps each."""

from pvc_lightning.errors import InputError
from pvc_lightning.io.formats._summary_file import SummaryFile

Figure = float | bool | str | None

# A name ends in its unit. The summary's seconds become hours under a name that ends in "_h".
FIGURE_COLUMNS = {
    "duration_h": "duration_s",
    "analysed_h": "analysed_s",
    "beats": "beats",
    "mean_hr_bpm": "heart_rate.mean_bpm",
    "lowest_hr_bpm": "heart_rate.lowest_bpm",
    "highest_hr_bpm": "heart_rate.highest_bpm",
    "v_count": "ventricular.count",
    "v_burden_percent": "ventricular.burden_percent",
    "v_per_hour": "ventricular.per_hour",
    "v_couplets": "ventricular.couplets.count",
    "v_runs": "ventricular.runs.count",
    "v_longest_run_beats": "ventricular.runs.longest.beats",
    "v_bigeminy_s": "ventricular.bigeminy.duration_s",
    "v_trigeminy_s": "ventricular.trigeminy.duration_s",
    "nsvt_count": "measures.nonsustained_vt.count",
    "nsvt_longest_beats": "measures.nonsustained_vt.longest_beats",
    "nsvt_fastest_bpm": "measures.nonsustained_vt.fastest_bpm",
    "v_coupling_ms": "measures.coupling.mean_ms",
    "v_coupling_sd_ms": "measures.coupling.sd_ms",
    "v_coupling_spread_ms": "measures.coupling.spread_ms",
    "v_prematurity_index": "measures.prematurity_index",
    "v_interpolated_percent": "measures.interpolated_percent",
    "v_shapes": "measures.shapes.count",
    "v_commonest_percent": "measures.shapes.commonest_percent",
    "v_commonest_coupling_ms": "measures.shapes.commonest_coupling.mean_ms",
    "v_commonest_coupling_sd_ms": "measures.shapes.commonest_coupling.sd_ms",
    "v_commonest_coupling_spread_ms": "measures.shapes.commonest_coupling.spread_ms",
    "v_qrs_ms": "measures.shapes.commonest_qrs_ms",
    "n_qrs_ms": "measures.n_qrs_ms",
    "v_rate_r": "measures.rate_dependence.r",
    "v_rate_p": "measures.rate_dependence.p",
    "v_rate_pattern": "measures.rate_dependence.pattern",
    "s_count": "supraventricular.count",
    "s_burden_percent": "supraventricular.burden_percent",
    "s_per_hour": "supraventricular.per_hour",
    "s_runs": "supraventricular.runs.count",
    "s_longest_run_beats": "supraventricular.runs.longest.beats",
    "s_excessive": "measures.excessive_supraventricular_ectopy",
    "af_burden_percent": "rhythms.AF.burden_percent",
    "af_episodes": "rhythms.AF.count",
    "vt_episodes": "rhythms.VT.count",
    "vf_episodes": "rhythms.VF.count",
    "asystole_episodes": "rhythms.asystole.count",
    "pauses": "pauses.count",
    "longest_pause_s": "pauses.longest.duration_s",
    "nn_count": "measures.variability.count",
    "mean_nn_ms": "measures.variability.mean_nn_ms",
    "sdnn_ms": "measures.variability.sdnn_ms",
    "sdann_ms": "measures.variability.sdann_ms",
    "rmssd_ms": "measures.variability.rmssd_ms",
    "rmssd_filtered_ms": "measures.variability.rmssd_filtered_ms",
    "pnn50_percent": "measures.variability.pnn50_percent",
    "hrt_pvcs": "measures.turbulence.count",
    "hrt_onset_percent": "measures.turbulence.onset_percent",
    "hrt_slope_ms": "measures.turbulence.slope_ms",
    "fs_hz": "recording.fs",
}
_TEXT_COLUMNS = {"v_rate_pattern"}
# Every summary has these.
_REQUIRED_COLUMNS = {"duration_h", "analysed_h", "v_count", "s_count"}
# A strip of ten seconds keeps five digits in hours.
_DECIMALS_OF_HOURS = 7
_DECIMALS = 4
_LARGEST = 1e15


def read_figures(summary: SummaryFile) -> dict[str, Figure]:
    """The figure under each column. It is None where it is undefined, or where the summary's release lacked it."""
    figures: dict[str, Figure] = {}
    for column, place in FIGURE_COLUMNS.items():
        value = summary.find(*place.split("."))
        if not _suits(column, value):
            raise InputError(f"{summary.path} has no valid {place}; label the recording again")
        if column.endswith("_h"):
            value = round(value / 3600, _DECIMALS_OF_HOURS)
        elif isinstance(value, float):
            value = round(value, _DECIMALS)
        figures[column] = value
    return figures


def _suits(column: str, value: object) -> bool:
    if value is None:
        return column not in _REQUIRED_COLUMNS
    if column in _TEXT_COLUMNS:
        return isinstance(value, str)
    return isinstance(value, int | float) and abs(value) < _LARGEST
