import numpy as np
import pytest


def test_each_beat_has_the_rhythm_of_the_20_s_around_it(datamodule):
    table = datamodule("feature_cnn/mitdb", "--data.classes={N: N, V: V}").tables["test"]
    features = table.inputs(np.arange(len(table)))
    assert features.shape == (len(table), 1, 10)
    for number in range(0, len(table), 50):
        row = table.rows[number]
        peaks = table.sources[row["source"]].beats.samples
        near = peaks[(peaks >= row["sample"] - 3600) & (peaks < row["sample"] + 3600)]
        assert features[number, 0, 9] == pytest.approx(np.diff(near).mean() / 360)


@pytest.mark.parametrize("share", [0.1, 0.95])
def test_a_window_is_a_pvc_from_its_share_up(share, datamodule):
    table = datamodule("feature_cnn/mitdb_windows", f"--data.window_pvc_share={share}").tables["test"]
    expected = []
    for source in table.sources:
        beats = source.beats[(source.beats.samples >= 50) & (source.beats.samples <= 14400 - 50)]
        expected += [np.mean(beats.symbols[beats.samples // 7200 == half] == "V") >= share for half in (0, 1)]
    assert table.rows["target"].tolist() == expected
    assert any(expected) == (share < 0.5)
