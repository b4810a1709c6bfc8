import numpy as np
import pytest

from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.io.formats.wfdb_annotations import read_annotations


def spans_of(marks):
    """Of 1,000 samples, with a beat at every tenth. A mark is a symbol, or the note of a rhythm mark."""
    rows = [(at, "+", mark) if mark[0] == "(" else (at, mark, "") for at, mark in marks]
    rows = sorted(rows + [(at, "N", "") for at in range(5, 1000, 10)], key=lambda row: row[0])
    spans = Annotations(*map(np.array, zip(*rows, strict=True))).rhythm_spans(1000)
    assert all(found.dtype == np.int64 and found.shape[1:] == (2,) for found in spans.values())
    return {label: found.tolist() for label, found in spans.items()}


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ([], {"VF": []}),
        ([(8, "(N")], {"AF": [], "AFL": [], "VF": []}),
        ([(500, "(VT"), (520, "(N")], {"VF": []}),
        ([(500, "(AFIB")], {"AF": [[500, 1000]], "AFL": [], "VF": []}),
        (
            [(0, "(AFIB"), (50, "(AFIB"), (100, "(AFL"), (200, "(VFL"), (300, "(AFIB"), (400, "(N")],
            {"AF": [[0, 100], [300, 400]], "AFL": [[100, 200]], "VF": [[200, 300]]},
        ),
        ([(100, "]"), (200, "["), (300, "]"), (900, "[")], {"VF": [[200, 300], [900, 1000]]}),
        ([(200, "["), (210, "(VF"), (300, "]")], {"VF": [[200, 300]]}),
        ([(200, "["), (300, "["), (300, "]"), (400, "]")], {"VF": [[200, 400]]}),
        ([(900, "["), (1200, "]"), (1300, "[")], {"VF": [[900, 1000]]}),
    ],
)
def test_marks_become_spans(marks, expected):
    assert spans_of(marks) == expected


def test_no_marks_at_all():
    spans = Annotations(np.zeros(0, np.int64), np.zeros(0, "U1"), np.zeros(0, "U1")).rhythm_spans(10)
    assert {label: found.shape for label, found in spans.items()} == {"VF": (0, 2)}


@pytest.mark.parametrize(
    ("record", "label", "duration_s"), [("207", "VF", 144), ("201", "AF", 606), ("222", "AFL", 423)]
)
def test_durations_are_those_of_the_mitdb_directory(real_data, record, label, duration_s):
    spans = read_annotations(real_data("mitdb") / record).rhythm_spans(650_000)[label]
    assert np.diff(spans).sum() / 360 == pytest.approx(duration_s, abs=2)
