"""Boosted trees in place of the feature CNN, which show how much its ten features can tell."""

import shlex

from sklearn.ensemble import HistGradientBoostingClassifier

from pvc_lightning.cli.lightning_cli import RunCLI


def score_trees(options):
    """The V counts of each test record, on the data that those options of `pvc fit` give."""
    data = RunCLI(["fit", *shlex.split(options), "--run_dir=unused"], execute=False).datamodule
    train, test = data.tables["train"], data.tables["test"]
    trees = HistGradientBoostingClassifier(random_state=0).fit(train.computed[:, 0], train.rows["target"])
    called, true = trees.predict(test.computed[:, 0]) == 1, test.rows["target"] == 1
    outcomes = {"tp": called & true, "fp": called & ~true, "fn": ~called & true}
    results = {"format_version": 1, "per_record": {}, "patients": {}}
    for number, source in enumerate(test.sources):
        counts = {key: int(mask[test.rows["source"] == number].sum()) for key, mask in outcomes.items()}
        results["per_record"].setdefault(source.database.name, {})[source.record] = {"V": counts}
        results["patients"].setdefault(source.database.name, {})[source.record] = source.patient
    return results
