from pvc_lightning.databases.catalogue import DOWNLOADABLE
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder, join_records
from pvc_lightning.runs.configs import config_layers, find_config


def named_records(stage):
    split = {}
    for layer in config_layers(find_config(stage.experiment)):
        split |= layer["data"]["init_args"]["split"]["init_args"]
    for name, _, chosen in (entry.partition(":") for entry in split["train"] + split["val"]):
        entry = DOWNLOADABLE[name]
        if chosen in entry.splits:
            # Of a database with a split of ours, the weights have seen only a part.
            yield {name: set(entry.splits[chosen]) & set(stage.trained_on[name])}
        else:
            yield {name: chosen.split(",") if chosen else entry.records}


def test_the_release_configs_name_the_records_of_the_shipped_weights():
    """So that retraining on a full download of qtdb takes in no excerpt of a test patient."""
    finder, classifier = DetectorFolder.read(SHIPPED).stages.values()
    assert join_records(*named_records(finder)) == finder.trained_on
    assert join_records(*named_records(classifier), finder.trained_on) == classifier.trained_on
