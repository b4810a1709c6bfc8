"""The rules on the signal that a detector folder may name in its finder's settings.

A name keeps its rule for good, so that a stored folder keeps its labels. A changed rule gets a new name.
"""

# Take a pacemaker's spikes out before the networks see the signal.
PACING_SPIKES = "pacing_spikes"
# Waves through which the QRS complexes run on are an artefact, and no VF.
MARCHING_QRS = "marching_qrs"
# A few seconds of large, smooth and regular waves are beats.
SMOOTH_TACHYCARDIA = "smooth_tachycardia"
# A QRS that stands alone in a silence is not lost with that silence.
LONE_BEATS = "lone_beats"
# Small regular waves that were there between the beats already are atrial flutter, and no VF.
FLUTTER_STANDSTILL = "flutter_standstill"
# A step of the baseline, or a rail that a sample overshoots, is a fault of the lead and no pause.
LEAD_FAULTS = "lead_faults"
# The fast part of a run of V beats is a VT, even if the run as a whole is too slow.
FAST_PART_OF_A_RUN = "fast_part_of_a_run"

RULES = (
    PACING_SPIKES,
    MARCHING_QRS,
    SMOOTH_TACHYCARDIA,
    LONE_BEATS,
    FLUTTER_STANDSTILL,
    LEAD_FAULTS,
    FAST_PART_OF_A_RUN,
)
