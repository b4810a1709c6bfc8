import numpy as np
import pytest

from pvc_lightning.ecg.beats import Annotations


@pytest.fixture(scope="session")
def strip():
    """``strip("N.V")`` has a mark a second at 100 Hz, and none at a dot.

    Four characters stand for rhythm marks: ``{`` for (AFIB, ``%`` for (AFL, ``<`` for (VFL and ``}`` for (N.
    """
    rhythms = {"{": "(AFIB", "%": "(AFL", "<": "(VFL", "}": "(N"}

    def build(text, shift=0):
        seconds = [second for second, character in enumerate(text) if character != "."]
        return Annotations(
            np.array(seconds, dtype=np.int64) * 100 + 50 + shift,
            np.array(["+" if text[second] in rhythms else text[second] for second in seconds], dtype=str),
            np.array([rhythms.get(text[second], "") for second in seconds], dtype=str),
        )

    return build
