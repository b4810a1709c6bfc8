import pytest

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder, join_records
from pvc_lightning.runs.configs import find_config, read_config


@pytest.mark.parametrize("role", ["finder", "classifier"])
def test_the_release_config_names_the_records_of_the_shipped_weights(role):
    """So that retraining on a full download of qtdb takes in no excerpt of a test patient."""
    stage = DetectorFolder.read(SHIPPED).stages[role]
    split = read_config(find_config(stage.experiment))["data"]["init_args"]["split"]["init_args"]
    entries = [entry.partition(":") for entry in split["train"] + split["val"]]
    named = [
        {name: records.split(",") if records else CATALOGUE[name].records} for name, _, records in entries
    ]
    assert join_records(*named) == stage.trained_on
