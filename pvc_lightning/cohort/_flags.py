"""The reasons to look at a recording before its row is used. None of them is a finding about the heart."""

from collections.abc import Mapping

from pvc_lightning.cohort._columns import Figure
from pvc_lightning.cohort._corrections import CurrentSummary

_MOST_UNREADABLE_SHARE = 0.2
# A wrong sampling rate, T waves counted as beats or missed beats are likelier than a mean rate outside these.
_PLAUSIBLE_BPM = (35, 160)
# Where ectopic beats are the majority, a detector may have taken them for the normal ones, or the reverse.
_MOST_ECTOPIC_PERCENT = 50
_MOST_RMSSD_RATIO = 1.5
_MOST_UNEXAMINED_SHARE = 0.1

FLAGS = {
    "no_beats": "No beats were found.",
    "unreadable": f"Over {_MOST_UNREADABLE_SHARE:.0%} of the recording is unreadable.",
    "unlikely_rate": "The mean rate is under {} or over {} bpm. Check the sampling rate.".format(
        *_PLAUSIBLE_BPM
    ),
    "mostly_ectopic": "Most beats are labelled V or S. Check that the normal beat was recognised.",
    "vf_or_asystole": "It has an episode of VF or asystole, which noise or a loose electrode can mimic.",
    "rmssd_outliers": f"Abrupt steps, as from missed or mislabelled beats, multiply RMSSD by over {_MOST_RMSSD_RATIO}.",
    "af_unknown": "Its labels say nothing of AF, so any AF counts in the variability.",
    "shapes_outdated": f"Corrections added over {_MOST_UNEXAMINED_SHARE:.0%} of its PVCs, whose shapes are unknown.",
    "review_unfinished": "Its review has edits that the figures lack. Opening it in pvc review brings them in.",
    "warnings": "There was a warning when it was labelled, which its summary keeps.",
    "duplicate": "Another row comes from a file with the same content.",
}


def flag_recording(current: CurrentSummary, figures: Mapping[str, Figure]) -> tuple[str, ...]:
    """The ``FLAGS`` that a recording earns by itself."""
    # An undefined figure raises no flag, since every comparison with NaN is false.
    number = {
        name: value if isinstance(value, int | float) else float("nan") for name, value in figures.items()
    }
    slowest_bpm, fastest_bpm = _PLAUSIBLE_BPM
    applies = {
        "no_beats": number["beats"] == 0,
        "unreadable": number["analysed_h"] < (1 - _MOST_UNREADABLE_SHARE) * number["duration_h"],
        "unlikely_rate": number["mean_hr_bpm"] < slowest_bpm or number["mean_hr_bpm"] > fastest_bpm,
        "mostly_ectopic": number["v_burden_percent"] + number["s_burden_percent"] > _MOST_ECTOPIC_PERCENT,
        "vf_or_asystole": number["vf_episodes"] > 0 or number["asystole_episodes"] > 0,
        "rmssd_outliers": number["rmssd_ms"] > _MOST_RMSSD_RATIO * number["rmssd_filtered_ms"],
        "af_unknown": figures["af_episodes"] is None and figures["sdnn_ms"] is not None,
        "shapes_outdated": figures["v_shapes"] is not None
        and current.added_pvcs > _MOST_UNEXAMINED_SHARE * number["v_count"],
        "review_unfinished": current.summary.lacks_edits,
        "warnings": bool(current.summary.find("warnings")),
    }
    return tuple(flag for flag, is_raised in applies.items() if is_raised)
