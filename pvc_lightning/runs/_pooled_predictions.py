"""One table of what several runs gave for each beat, such as the out-of-fold predictions of a cross-validation."""

from collections.abc import Iterator, Sequence

import numpy as np

from pvc_lightning.runs._outputs_file import read_outputs
from pvc_lightning.runs._pooling import FOLD, SEEDS
from pvc_lightning.runs._rescoring import calibrate_outputs
from pvc_lightning.runs.comparison import _Group
from pvc_lightning.scoring._beat_outputs import NONE


def tabulate_predictions(groups: Sequence[_Group]) -> Iterator[Sequence[object]]:
    """A header, and a row for each beat that each run scored. The probabilities are before any threshold."""
    runs = [(group.name, run) for group in groups for run in group.runs]
    classes = list(
        dict.fromkeys(name for _, run in runs for name in read_outputs(run.path).classes if name != NONE)
    )
    heading = ["experiment", "seed", "split_seed", "fold", "database", "record", "patient", "sample"]
    yield [*heading, "label", "reference", *(f"p_{name.lower()}" for name in classes)]
    for name, run in runs:
        outputs, repeat = read_outputs(run.path), [run.settings.get(key) for key in (*SEEDS, FOLD)]
        if run.calibration is not None:
            outputs = calibrate_outputs(outputs, run.calibration, run)
        # A localiser's low peaks that are no events are not predictions.
        is_nothing = np.array(outputs.classes) == NONE
        outputs = outputs[~(is_nothing[outputs.calls] & is_nothing[outputs.references])]
        outputs = outputs[np.lexsort((outputs.samples, outputs.record_numbers))]
        columns = (
            outputs.record_numbers,
            outputs.samples,
            outputs.calls,
            outputs.references,
            outputs.probabilities.round(6),
        )
        for number, sample, call, reference, probabilities in zip(
            *(each.tolist() for each in columns), strict=True
        ):
            database, record = outputs.records[number]
            by_class = dict(zip(outputs.classes, probabilities, strict=True))
            place = (database, record, run.patients[database][record], sample)
            labels = (outputs.classes[call], outputs.classes[reference])
            yield (name, *repeat, *place, *labels, *map(by_class.get, classes))
