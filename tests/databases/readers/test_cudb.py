import numpy as np
import pytest

from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.simulated import simulate_catalogue_database
from pvc_lightning.errors import InputWarning
from pvc_lightning.io.formats.wfdb_annotations import write_annotations


def test_only_ventricular_fibrillation_is_known(tmp_path):
    folder = simulate_catalogue_database("cudb", tmp_path / "cudb", records=1, duration_s=8)
    database = open_database(folder)
    assert database.rhythm_spans("cu01")["VF"].tolist() == [[1000, 1500]]
    write_annotations(folder / "cu01", "atr", [0, 9, 500], ["+", "N", "["], 250, ["(N", "", ""])
    assert {name: spans.tolist() for name, spans in database.rhythm_spans("cu01").items()} == {
        "VF": [[500, 2000]]
    }


@pytest.mark.parametrize("config", ["densenet_spp/demo", "template_net/demo", "gaussian/mitdb_svdb"])
def test_no_classes_are_learnt_from_it(simulated_data, refused, config):
    split = '{"class_path": "InterPatient", "init_args": {"database": "cudb"}}'
    leads = "--config=overlays/one_lead" if "gaussian" in config else "--data.leads=1"
    assert "cudb marks every beat N" in refused("fit", "-c", config, "--data.split", split, leads)


def test_a_score_on_it_warns_of_its_classes(simulated_data, pvc):
    with pytest.warns(InputWarning, match="no figures for S and V"):
        pvc("score", "cudb", "--test", simulated_data / "cudb", "--annotator", "atr", "--skip_s", 0)


def test_real_episodes_hold_no_beat(real_data):
    database, total_s = open_database(real_data("cudb")), 0
    for record in database.records:
        samples = database.read_annotations(record).beats.samples
        for start, stop in database.rhythm_spans(record)["VF"]:
            assert np.sum((samples > start) & (samples < stop)) == 0
            total_s += (stop - start) / 250
    if len(database.records) == 17:
        assert round(total_s / 60) == 28
