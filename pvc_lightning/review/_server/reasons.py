"""Why a beat has its label: who gave it, and what the network saw in the beat."""

from typing import Any

import numpy as np

from pvc_lightning.errors import InputError
from pvc_lightning.explanation._recordings import Explainer
from pvc_lightning.explanation._shares import PARTS
from pvc_lightning.review._decisions import ADDED, UNDECIDED
from pvc_lightning.review._edits import NO_BEAT
from pvc_lightning.review._server.parameters import Parameters
from pvc_lightning.review._server.recordings import OpenRecording

_OTHER_DETECTOR = (
    "This detector did not make the labels, so the shares may not account for them. "
    "Start pvc review with the --model that did."
)


def show_reason(recording: OpenRecording, parameters: Parameters) -> dict[str, Any]:
    """The reason for the label of the beat at ``sample``."""
    state, signals = recording.review.state, recording.signals
    detection, decisions = state.detection, state.decisions
    (row,) = decisions.find_rows(np.array([parameters.number("sample")]))
    if row < 0:
        raise InputError("No beat is labelled here.")
    sample, origin = int(decisions.samples[row]), int(decisions.origins[row])
    reason: dict[str, Any] = {
        "sample": sample,
        "label": next(iter(detection.labels[detection.samples == sample].tolist()), NO_BEAT),
        "by_person": bool(decisions.given[row] != UNDECIDED),
        "own": signals.as_beat_traces(signals.read_beat(sample), sample),
        "usual": signals.as_beat_traces(signals.read_usual_beat(detection, sample), sample),
        "notes": [],
    }
    if origin == ADDED:
        return reason
    reason["unreviewed_label"] = str(state.unreviewed.labels[origin])
    if (answered := state.spreading.find_source(origin)) is not None:
        reason["spread_from"] = int(state.unreviewed.samples[answered])
    try:
        return reason | _ask_network(recording, int(state.unreviewed.samples[origin]))
    except InputError as error:
        return reason | {"notes": [f"The network has no explanation: {error}."]}


def _ask_network(recording: OpenRecording, sample: int) -> dict[str, Any]:
    state = recording.review.state
    detector, made_the_labels = recording.recording.load_detector()
    leads = state.leads if detector.takes_several_leads else state.leads[:1]
    explanation = Explainer(detector, leads, state.unreviewed).explain(sample)
    shares = explanation.shares
    return {
        "explained_label": explanation.label,
        "shares": [
            ["Usual beat", shares.usual],
            *([PARTS[name], share] for name, share in shares.parts.items()),
        ],
        "notes": [*([] if made_the_labels else [_OTHER_DETECTOR]), *explanation.notes],
    }
