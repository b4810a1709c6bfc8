import numpy as np
import pytest

from pvc_lightning.compat.passes import continue_atrial_runs


@pytest.mark.parametrize(
    ("before", "run", "after", "n_called", "is_continued"),
    [
        ([80] * 20, 40, [80] * 20, 8, True),
        ([80] * 20, 40, [80] * 20, 7, False),
        ([80] * 20, 40, range(40, 80, 2), 8, False),
        (range(80, 40, -2), 40, [80] * 20, 8, False),
        ([120] * 20, 70, [120] * 20, 8, False),
    ],
)
def test_a_tachycardia_that_starts_with_s_and_ends_abruptly_is_s_throughout(
    before, run, after, n_called, is_continued
):
    labels = "N" * 20 + "S" * n_called + "N" * (150 - n_called) + "V" + "N" * 69
    probabilities = 0.1 + 0.7 * np.eye(3)[["NSV".index(label) for label in labels]]
    continued = continue_atrial_runs(np.cumsum([*before, *[run] * 200, *after]), probabilities, 100)
    expected = "N" * 20 + "S" * 150 + "V" + "S" * 49 + "N" * 20 if is_continued else labels
    assert "".join("NSV"[call] for call in continued.argmax(axis=1)) == expected
