import numpy as np
import pytest

from pvc_lightning.detection import BeatTable
from pvc_lightning.detection.passes._evidence import Evidence
from pvc_lightning.detection.passes._names import run_passes


@pytest.mark.parametrize(
    ("beats", "spikes", "labels", "expected"),
    [
        pytest.param([100, 150, 200, 250], [90, 140, 190, 240], "VVSV", "NNNN", id="paced at 120 bpm"),
        pytest.param([100, 180, 260], [185], "NVN", "NNN", id="a spike within the QRS"),
        pytest.param([100, 150, 250], [90, 240], "VVV", "NVN", id="an early beat between paced ones"),
        pytest.param([100, 180, 260], [90, 250], "VVV", "NNN", id="an unseen spike between paced ones"),
        pytest.param([100, 140, 180, 220], [175], "VVVV", "VVVV", id="a chance hit in a tachycardia"),
        pytest.param([100, 180, 260], [145], "NVN", "NVN", id="a spike that captures nothing"),
        pytest.param([100, 180, 260], [], "SVN", "SVN", id="no pacemaker"),
    ],
)
def test_a_paced_beat_is_n(beats, spikes, labels, expected):
    table = BeatTable.from_labels(beats, list(labels), fs=100)
    evidence = Evidence(np.zeros(len(beats), bool), description=None, pacing_spikes=np.array(spikes, int))
    assert "".join(run_passes(table, evidence, ["paced_beats"])[0].labels) == expected
