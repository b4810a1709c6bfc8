"""The ECG as the page draws it: filtered as in the report, thinned, and in whole microvolts."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pvc_lightning.detection._measures.typical_beat import spread_evenly
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.decimation import decimate_lead
from pvc_lightning.ecg.record import Lead
from pvc_lightning.report.leads import show_leads
from pvc_lightning.report.traces import read_trace

# A beat is drawn from this long before its mark, which shows its P wave, to this long after, which shows its T wave.
BEAT_BEFORE_S, BEAT_AFTER_S = 0.32, 0.48
# Ten points for each period of the highest frequency that is shown.
_MOST_POINTS_PER_S = 400
_BEATS_IN_A_MEDIAN = 15
# The usual beat comes from this near, since a beat's shape drifts with posture and rate.
_NEARBY_S = 20.0
_FEWEST_NEARBY = 3
# A lead that states no unit is scaled so that its usual QRS spans this many microvolts.
_ASSUMED_QRS_UV = 1200
# Larger values lie far off the paper in any case.
_LARGEST_UV = 1_000_000


class Signals:
    """The leads of one recording.

    Attributes:
        step: The recording's samples from one point of a trace to the next.
    """

    def __init__(self, leads: Sequence[Lead], detection: Detection) -> None:
        self._leads, self._fs = leads, detection.fs
        self._thinned, (self._factor, *_) = zip(*map(decimate_lead, leads), strict=True)
        self._stride = math.ceil(self._thinned[0].fs / _MOST_POINTS_PER_S)
        self.step = self._factor * self._stride
        self._best_first = [shown.place for shown in show_leads(leads, detection)]

        normal = detection.samples[detection.labels == "N"]
        examples = normal if len(normal) else detection.samples
        if not len(examples):
            examples = np.linspace(0, detection.n_samples - 1, _BEATS_IN_A_MEDIAN).astype(np.int64)
        self._uv_per_unit = np.ones(len(leads))
        usual = _median([self.read_beat(sample) for sample in spread_evenly(examples, _BEATS_IN_A_MEDIAN)])
        for place, (lead, span) in enumerate(zip(leads, np.ptp(usual, axis=1), strict=True)):
            self._uv_per_unit[place] = (
                1000 * lead.mv_per_unit if lead.mv_per_unit else _ASSUMED_QRS_UV / (span or 1)
            )
        self._usual = usual * self._uv_per_unit[:, None]
        # PVCs are often taller than the usual beat, and may point the other way.
        pvcs = spread_evenly(detection.samples[detection.labels == "V"], _BEATS_IN_A_MEDIAN)
        shown = np.nan_to_num([self._usual, *map(self.read_beat, pvcs.tolist())])
        self._lowest_uv = np.minimum(self._usual.min(axis=1), np.median(shown.min(axis=2), axis=0))
        self._highest_uv = np.maximum(self._usual.max(axis=1), np.median(shown.max(axis=2), axis=0))

    def describe_leads(self) -> list[dict[str, Any]]:
        """Each lead's name, its rank as one to look at, and the extent of its usual beat and its usual PVC."""
        return [
            {
                "name": lead.name,
                "rank": self._best_first.index(place),
                "has_unit": bool(lead.mv_per_unit),
                "lowest_uv": round(float(self._lowest_uv[place])),
                "highest_uv": round(float(self._highest_uv[place])),
            }
            for place, lead in enumerate(self._leads)
        ]

    def read(self, start: int, n_points: int, places: Sequence[int] | None = None) -> np.ndarray:
        """``(leads, points)`` microvolts from sample ``start`` on, with NaN where there is no signal."""
        places = range(len(self._leads)) if places is None else places
        first = start // self._factor
        stop = first + n_points * self._stride
        if stop <= 0 or first >= self._thinned[0].n_samples:
            return np.full((len(places), n_points), np.nan)
        traces = [read_trace(self._thinned[place], first, stop)[:: self._stride] for place in places]
        return np.array(traces) * self._uv_per_unit[list(places), None]

    def read_beat(self, sample: int, places: Sequence[int] | None = None) -> np.ndarray:
        """``read`` from ``BEAT_BEFORE_S`` before a sample to ``BEAT_AFTER_S`` after it."""
        return self.read(sample - self._points(BEAT_BEFORE_S) * self.step, self._beat_points, places)

    def read_usual_beat(self, detection: Detection, sample: int) -> np.ndarray:
        """As ``read_beat``, the median of the other normal beats near that sample, or else of the whole recording's."""
        near = slice(*np.searchsorted(detection.samples, sample + _NEARBY_S * self._fs * np.array([-1, 1])))
        normal = detection.samples[near][
            (detection.labels[near] == "N") & (detection.samples[near] != sample)
        ]
        if len(normal) < _FEWEST_NEARBY:
            return self._usual
        normal = np.sort(normal[np.argsort(np.abs(normal - sample))[:_BEATS_IN_A_MEDIAN]])
        firsts = np.rint((normal - normal[0]) / self.step).astype(int)
        start = int(normal[0]) - self._points(BEAT_BEFORE_S) * self.step
        whole = self.read(start, int(firsts[-1]) + self._beat_points)
        return _median([whole[:, first : first + self._beat_points] for first in firsts])

    def as_traces(self, values: np.ndarray, start: int) -> dict[str, Any]:
        """Rows of ``read`` for the page. A missing point is null."""
        is_known = np.isfinite(values)
        points = np.rint(np.where(is_known, values, 0)).clip(-_LARGEST_UV, _LARGEST_UV).astype(int)
        rows = points if is_known.all() else np.where(is_known, points, np.array(None))
        return {"start": start, "step": self.step, "rows": rows.tolist()}

    def as_beat_traces(self, values: np.ndarray, sample: int) -> dict[str, Any]:
        """Rows of ``read_beat`` for the page, placed at that sample."""
        return self.as_traces(values, sample - self._points(BEAT_BEFORE_S) * self.step)

    @property
    def _beat_points(self) -> int:
        return self._points(BEAT_BEFORE_S + BEAT_AFTER_S) + 1

    def _points(self, duration_s: float) -> int:
        return round(duration_s * self._fs / self.step)


def _median(beats: list[np.ndarray]) -> np.ndarray:
    if np.isfinite(beats).all():
        return np.median(beats, axis=0)
    return np.ma.median(np.ma.masked_invalid(beats), axis=0).filled(0)
