"""``Explainer``: why a detector gave any beat of a recording its label."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.passes._names import PASSES
from pvc_lightning.detection.result import CLASSES, Detection
from pvc_lightning.ecg.decimation import decimate_lead
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.explanation._nearby import see_beat
from pvc_lightning.explanation._shares import BeatExplanation, explain_beat


class Explainer:
    """Explains single beats of a labelled recording. Each takes the same short time, however long the recording.

    Args:
        detector: What labelled the recording.
        leads: The lead or leads that it was given.
        detection: What it gave. The usual beat is taken from the beats that this labels N.

    Examples:
        >>> from pvc_lightning.ecg.simulator import simulate_ecg
        >>> record, _ = simulate_ecg(duration_s=60, fs=250, seed=1)
        >>> detector, lead = Detector.load(), Lead.from_array(record.signal[0], record.fs)
        >>> detection = detector.label(lead)
        >>> why = Explainer(detector, lead, detection).explain(detection.samples[detection.labels == "V"][0])
        >>> why.label, why.shares.largest
        ('V', 'qrs')
    """

    def __init__(self, detector: Detector, leads: Lead | Sequence[Lead], detection: Detection) -> None:
        leads = [leads] if isinstance(leads, Lead) else leads
        if {(lead.fs, lead.n_samples) for lead in leads} != {(detection.fs, detection.n_samples)}:
            raise InputError("the detection is of another recording; give the leads that were labelled")
        if len(leads) > 1 and not detector.takes_several_leads:
            raise InputError(f"this detector takes one lead, not {len(leads)}")
        self._detector = detector
        self._leads = [decimate_lead(lead)[0] for lead in leads]
        self._detection = detection

    def explain(self, sample: int) -> BeatExplanation:
        """Explain the labelled beat nearest to that sample of the recording."""
        detection = self._detection
        if not len(detection.samples):
            raise InputError("the detector labels no beat in this recording, so there is none to explain")
        beat = int(np.abs(detection.samples - sample).argmin())
        seen = see_beat(self._detector, self._leads, detection, beat)
        # A person may have labelled the beat F or Q, of which the network says nothing.
        label = str(detection.labels[beat])
        explanation = explain_beat(seen, label if label in CLASSES else "N")
        decided_by = "" if detection.changed_by is None else str(detection.changed_by[beat])
        return replace(
            explanation,
            sample=int(detection.samples[beat]),
            decided_by=decided_by,
            notes=(*self._notes(beat, explanation, decided_by), *explanation.notes),
        )

    def _notes(self, beat: int, explanation: BeatExplanation, decided_by: str) -> list[str]:
        """What the whole recording adds to the network's view."""
        detection, notes = self._detection, []
        label, sample = detection.labels[beat], detection.samples[beat]
        first_label = label
        if decided_by and detection.classifier_probabilities is not None:
            first_label = CLASSES[detection.classifier_probabilities[beat].argmax()]
            notes.append(
                f"The network called it {first_label}. A rule over the whole recording made it {label}, "
                f"because {PASSES[decided_by].reason}. The shares are the network's."
            )
        if explanation.network_label != first_label:
            notes.append(
                f"From the signal nearby alone, the network calls it {explanation.network_label}, so the shares "
                f"do not account for the label {first_label}."
            )
        if any(each.label == AF and each.start <= sample < each.stop for each in detection.episodes):
            notes.append("It lies in atrial fibrillation, where the usual beat has no P wave.")
        return notes
