import numpy as np
import pytest

from pvc_lightning.ecg.classes import UNUSED, ClassScheme
from pvc_lightning.errors import InputError

SYMBOLS = np.array(list("NVEFAL"))


def test_other_takes_every_remaining_beat_and_n_comes_first():
    scheme = ClassScheme({"V": "VE", "N": "other", "F": "F"})
    assert scheme.names == ("N", "F", "V")
    assert scheme.encode(SYMBOLS).tolist() == [0, 2, 2, 1, 0, 0]


def test_beats_of_no_class_are_unused():
    assert ClassScheme({"N": "NL", "V": "V"}).encode(SYMBOLS).tolist() == [0, 1, UNUSED, UNUSED, UNUSED, 0]


@pytest.mark.parametrize(
    "classes", [{"N": "N"}, {"N": "NV", "V": "V"}, {"N": "other", "V": "other"}, {"N": "N", "V": "+"}]
)
def test_impossible_classes_are_refused(classes):
    with pytest.raises(InputError, match="classes"):
        ClassScheme(classes)
