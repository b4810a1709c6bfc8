import numpy as np
import pytest
import wfdb
from scipy import signal as dsp
from sklearn.preprocessing import minmax_scale


def identities(table):
    return {
        (str(table.sources[source]), sample) for source, sample in table.rows[["source", "sample"]].tolist()
    }


def test_the_real_halves_hold_lis_pvc_counts(datamodule, real_data):
    tables = datamodule("densenet_spp/mitdb", f"--data.split.database={real_data('mitdb')}").tables
    pvcs = {part: table.rows["target"].sum() for part, table in tables.items()}
    assert (pvcs["train"] + pvcs["val"], pvcs["test"]) == (3788, 3220)


def test_a_batch_equals_windows_cut_by_hand_from_the_named_lead(datamodule, simulated_data):
    # Record 114 has MLII second.
    data = datamodule("densenet_spp/mitdb", "--data.split.test=[114]")
    record = wfdb.rdrecord(simulated_data / "mitdb" / "114", channel_names=["MLII"])
    marks = wfdb.rdann(str(simulated_data / "mitdb" / "114"), "atr")
    filtered = dsp.sosfiltfilt(dsp.butter(4, (0.4, 50), "band", fs=360, output="sos"), record.p_signal[:, 0])
    (batch,) = data.test_dataloader()
    samples = data.tables["test"].rows["sample"][batch.rows]
    inner = (samples > 3600) & (samples < len(filtered) - 3600)
    expected = [minmax_scale(filtered[sample - 50 : sample + 100], (-1, 1)) for sample in samples[inner]]
    np.testing.assert_allclose(batch.inputs[inner, 0], expected, atol=1e-3)
    symbols = dict(zip(marks.sample, marks.symbol, strict=True))
    assert batch.targets.tolist() == [symbols[sample] == "V" for sample in samples]
    assert batch.targets.any()


def test_validation_by_beats_takes_a_fifth_of_the_training_patients_beats(datamodule):
    train, val, test = map(identities, datamodule("densenet_spp/mitdb_beat_validation").tables.values())
    assert not train & val
    assert len(val) / len(train | val) == pytest.approx(0.2, abs=0.01)
    assert len({record for record, _ in val}) == 22
    assert not {record for record, _ in train | val} & {record for record, _ in test}


def test_the_balanced_sample_has_all_pvcs_and_as_many_others(datamodule):
    data = datamodule("cardio_inc_net/mitdb", "--config=overlays/ds1_to_ds2_svdb")
    table, chosen = data.tables["test"], data.test_samples()["balanced"]
    for name in ("mitdb", "svdb"):
        others, pvcs = np.bincount(table.rows["target"][table.in_database(name)])
        assert others > pvcs
        assert np.bincount(table.rows["target"][chosen & table.in_database(name)]).tolist() == [pvcs, pvcs]


def test_only_the_test_records_change_their_rate(datamodule):
    tables = datamodule("densenet_spp/unseen_rate").tables
    assert set(tables["train"].rows["length"]) >= {150, 52}
    assert set(tables["test"].rows["length"]) == {84}
