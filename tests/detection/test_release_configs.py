import pytest

from pvc_lightning.databases.catalogue import DOWNLOADABLE
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder, join_records
from pvc_lightning.runs.configs import find_config, read_config


@pytest.mark.parametrize("role", ["finder", "classifier"])
def test_the_release_config_names_the_records_of_the_shipped_weights(role):
    """So that retraining on a full download of qtdb takes in no excerpt of a test patient."""
    stage = DetectorFolder.read(SHIPPED).stages[role]
    split = read_config(find_config(stage.experiment))["data"]["init_args"]["split"]["init_args"]
    named = []
    for name, _, chosen in (entry.partition(":") for entry in split["train"] + split["val"]):
        entry = DOWNLOADABLE[name]
        records = entry.splits.get(chosen) or (chosen.split(",") if chosen else entry.records)
        # Of a database with a split of ours, the weights have seen only a part.
        named.append(
            {name: set(records) & set(stage.trained_on[name]) if chosen in entry.splits else records}
        )
    assert join_records(*named) == stage.trained_on
