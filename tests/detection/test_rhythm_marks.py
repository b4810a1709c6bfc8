from dataclasses import replace

import pytest
import wfdb

from pvc_lightning.detection.outputs import Provenance, write_outputs
from pvc_lightning.detection.summary import summarise
from tests.detection.test_summary import detection_of


def written(folder, detection, annotator="rhy"):
    """As the wfdb package reads it: a word for each mark, and the marks' samples."""
    write_outputs(folder / "a", Provenance("a.edf", "II", {}), detection, summarise(detection))
    marks = wfdb.rdann(str(folder / "a"), annotator)
    assert marks.fs == 100
    words = [note or symbol for symbol, note in zip(marks.symbol, marks.aux_note, strict=True)]
    return " ".join(words), marks.sample.tolist()


@pytest.mark.parametrize(
    ("beats", "rhythms", "expected"),
    [
        ("NVN", [""], "(N N V N"),
        ("NNNN", [" aa"], "(N N (AFIB N N (N N"),
        ("NVVVN", ["aaaaa", " ttt"], "(AFIB N (VT V V V (AFIB N"),
        ("NVVVN", ["aaaa", " ttt"], "(AFIB N (VT V V V (N N"),
        ("N....N", ["aff__"], "(AFIB N (VF [ ] (ASYS (N N"),
        ("VVV..", ["tttff"], "(VT V V V (VF ["),
        ("..", ["ff"], "(VF ["),
    ],
)
def test_marks_worked_on_paper(tmp_path, beats, rhythms, expected):
    assert written(tmp_path, detection_of(beats, *rhythms))[0] == expected
    assert written(tmp_path, detection_of(beats, *rhythms), "pvc")[0] == " ".join(beats.replace(".", ""))


def test_a_mark_stands_before_a_beat_at_its_sample(tmp_path):
    detection = detection_of("N..N", " ff")
    assert written(tmp_path, replace(detection, samples=detection.samples - 25)) == (
        "(N N (VF [ ] (N N",
        [0, 0, 50, 50, 150, 150, 150],
    )


def test_a_detector_that_looks_for_no_rhythm_claims_none(tmp_path):
    assert written(tmp_path, detection_of("NV")) == ("N V", [25, 75])
