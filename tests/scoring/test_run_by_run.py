from dataclasses import astuple

import pytest

from pvc_lightning.scoring.comparison import Rules
from pvc_lightning.scoring.run_by_run import score_runs

# Each case gives the categories that are not all zero, as (reference found, missed, test confirmed, false).
CASES = {
    "single beats": ("NVNAN", "NVNSN", {}),
    "couplet": ("NVVN", "NVVN", {"V_couplet": (1, 0, 1, 0)}),
    "half a couplet": ("NVVN", "NVNN", {"V_couplet": (0, 1, 0, 0)}),
    "longer than the truth": ("NVVNN", "NVVVN", {"V_couplet": (1, 0, 0, 0), "V_short_run": (0, 0, 0, 1)}),
    "three of five": ("VVVVV", "NVVVN", {"V_short_run": (1, 0, 1, 0)}),
    "five of six": ("VVVVVV", "VVVVVN", {"V_long_run": (0, 1, 0, 0), "V_short_run": (0, 0, 1, 0)}),
    "split in two": ("VVVVV", "VVNVV", {"V_short_run": (0, 1, 0, 0), "V_couplet": (0, 0, 2, 0)}),
    "only the overlap counts": ("VVNN", "NVVN", {"V_couplet": (0, 1, 0, 1)}),
    "a missed beat breaks nothing": ("VVVVVVV", "VVV.VVV", {"V_long_run": (1, 0, 1, 0)}),
    "fusion beats extend": ("NVFVN", "NVVVN", {"V_short_run": (1, 0, 1, 0)}),
    "S and Q beats break": ("VAVQV", "VSVNV", {}),
    "other marks do not": ("V~}V", "V..V", {"V_couplet": (1, 0, 1, 0)}),
    "S runs": ("AaNAAAV", "SSNSSVS", {"S_couplet": (1, 0, 2, 0), "S_short_run": (0, 1, 0, 0)}),
    "flutter found": ("N[!!!!]N", "NVVVVVVN", {"V_long_run": (1, 0, 1, 0)}),
    "flutter as a rhythm": ("N<!!}N", "N.VV.N", {"V_long_run": (0, 1, 0, 0), "V_couplet": (0, 0, 1, 0)}),
    "flutter left open": ("N[!", "N.VVVVVV", {"V_long_run": (1, 0, 1, 0)}),
    "flutter in the test": ("NNVVNN", "N[..]N", {"V_couplet": (1, 0, 0, 0), "V_long_run": (0, 0, 0, 1)}),
    "fibrillation": ("N{NNN}N", "N.NSS.N", {"S_long_run": (0, 1, 0, 0), "S_couplet": (0, 0, 1, 0)}),
    "a V splits it": ("{NVNN}NN", ".NVNN.NN", {"S_long_run": (0, 1, 0, 0), "S_couplet": (0, 1, 0, 0)}),
    "empty test": ("VV", "", {"V_couplet": (0, 1, 0, 0)}),
}


def nonzero(runs):
    return {name: astuple(counts) for name, counts in runs.items() if any(astuple(counts))}


@pytest.mark.parametrize(("reference", "test", "expected"), CASES.values(), ids=CASES)
def test_counts_worked_on_paper(strip, reference, test, expected):
    assert nonzero(score_runs(strip(reference), strip(test), 100, 1000, Rules(skip_s=0))) == expected


@pytest.mark.parametrize(("shift", "hit"), [(-16, 0), (-15, 1), (15, 1), (16, 0)])
def test_window_is_the_run_and_150_ms_either_side(strip, shift, hit):
    runs = score_runs(strip("NVVN"), strip("NVVN", shift).beats, 100, 400, Rules(skip_s=0))
    assert nonzero(runs) == {"V_couplet": (hit, 1 - hit, hit, 1 - hit)}


@pytest.mark.parametrize(
    ("reference", "skip_s", "expected"),
    [
        ("VVVVVN", 3, {"V_couplet": (0, 1, 0, 0)}),
        ("[!!!]N", 3, {"V_long_run": (0, 1, 0, 0)}),
        ("[!]NNN", 3, {}),
        ("[!!!!!", 300, {}),
    ],
)
def test_only_what_outlasts_the_learning_period_counts(strip, reference, skip_s, expected):
    assert nonzero(score_runs(strip(reference), strip("NNNNNN"), 100, 600, Rules(skip_s=skip_s))) == expected
