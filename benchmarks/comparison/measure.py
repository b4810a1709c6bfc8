"""Make the runs of runs.yaml and pairs.yaml, and keep a small copy of their results in benchmarks/results/.

A run that has its results there is skipped, and one that was cut off is resumed.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.comparison.kept import HERE, RUNS, kept_files
from benchmarks.comparison.pairs import ARMS, FIGURES, PAIRS
from pvc_lightning.databases.splits import select_entries
from pvc_lightning.io.atomic import write_text
from pvc_lightning.runs.results import read_results
from pvc_lightning.scoring.evaluation import COUNTS

QUIET = ["--config", "overlays/no_figures", "--config", "overlays/no_wandb"]


def pvc(*arguments):
    """Run a command, show its output, and return that."""
    arguments = [str(argument) for argument in arguments]
    print("pvc", shlex.join(arguments)[:400], flush=True)
    done = subprocess.run(
        [sys.executable, "-m", "pvc_lightning", *arguments], stdout=subprocess.PIPE, text=True, check=False
    )
    print(done.stdout[-3000:], flush=True)
    if done.returncode:
        sys.exit(done.returncode)
    return done.stdout


def train(name, seed, root):
    """The folder of a trained run. `pvc fit` leaves a finished one alone, and refuses one of other settings."""
    folder = root / name / f"seed_{seed}"
    pvc("fit", *shlex.split(RUNS[name]["fit"]), *QUIET, "--seed_everything", seed, "--run_dir", folder)
    return folder


def test(folder, options):
    """Score a run, and give its results."""
    output = pvc("test", "--run_dir", folder, *shlex.split(options))
    return shrink(read_results(Path(re.findall(r"^Wrote (.+)$", output, re.MULTILINE)[-1])))


def shrink(results):
    """A results file with nothing but counts for each record."""
    for section in ("histograms", "intervals", "per_record_in"):
        del results[section]
    for records in results["per_record"].values():
        for classes in records.values():
            for label, figures in classes.items():
                classes[label] = {key: figures[key] for key in COUNTS if key in figures}
    return results


def score_detector(name, root):
    """The EC57 counts of each record."""
    folder, model = root / name, []
    if stages := [train(stage, 0, root) for stage in RUNS[name]["export"]]:
        model = ["--model", folder / "detector"]
        pvc("export", *stages, "--out", folder / "detector", "--replace")
    results = {"format_version": 1, "per_record": {}, "patients": {}}
    # The shipped detector has trained on svdb.
    for entry in ["mitdb:ds2", "svdb"] if stages else ["mitdb:ds2"]:
        sources = select_entries(entry)
        database = sources[0].database
        label, headers = database.name, [f"{database.path(source.record)}.hea" for source in sources]
        pvc("detect", *headers, *model, "--lead", 0, "--out", folder / label)
        pvc("score", label, "--test", folder / label, "--json", folder / f"{label}.json")
        records = json.loads((folder / f"{label}.json").read_text())["records"]
        results["patients"][label] = {record: scores["patient"] for record, scores in records.items()}
        results["per_record"][label] = {
            record: {event: {key: scores[event][key] for key in COUNTS[:3]} for event in ("QRS", "V", "S")}
            for record, scores in records.items()
        }
    return results


def compare_pair(pair, root):
    """Train, calibrate and test both sides of a pair, and give the CSV of `pvc compare`."""
    idea, baseline = (train_arm(arm, root) for arm in (pair.idea, pair.baseline))
    options = ["--calibrated", "--classes", *pair.classes, "--figures", *FIGURES, "--format", "csv"]
    return pvc("compare", idea, "--against", baseline, *options)


def train_arm(name, root):
    """The folder of one side's seeds. `pvc sweep` skips those that have finished."""
    arm, folder = ARMS[name], root / "arms" / name
    for index in arm["indices"]:
        pvc(
            "sweep",
            arm["sweep"],
            "--index",
            index,
            "--out",
            folder,
            "--",
            *shlex.split(arm["narrow"]),
            *QUIET,
        )
    pvc("calibrate", folder)
    return folder


def measure(name, seed, root):
    """The results of one entry of runs.yaml."""
    run = RUNS[name]
    if "neurokit2" in run:
        # Imported here because only these runs need the benchmarks extra.
        from benchmarks.comparison.classical import score_classical

        return score_classical(run["neurokit2"])
    if "trees" in run:
        # Imported here because it brings torch, which the other runs load in processes of their own.
        from benchmarks.comparison.trees import score_trees

        return score_trees(run["trees"])
    if "export" in run:
        return score_detector(name, root)
    return test(train(run.get("retest", name), seed, root), run.get("test", ""))


def main():
    """Make the chosen runs, one at a time."""
    parser = argparse.ArgumentParser("python -m benchmarks.comparison.measure", description=__doc__)
    parser.add_argument(
        "patterns", nargs="*", default=["*"], metavar="NAME", help="such as 'li/*' (default: all)"
    )
    parser.add_argument("--runs", type=Path, default=Path("runs/results"), help="where the run folders go")
    parser.add_argument("--again", action="store_true", help="replace results that are kept already")
    options = parser.parse_args()
    for pattern in options.patterns:
        names = [name for name in RUNS if fnmatch(name, pattern)]
        pairs = [pair for pair in PAIRS if fnmatch(pair.name, pattern)]
        if not (names or pairs):
            parser.error(f"neither runs.yaml nor pairs.yaml in {HERE} has {pattern}")
        for pair in pairs:
            if options.again or not pair.file.exists():
                write_text(pair.file, compare_pair(pair, options.runs))
        for name in names:
            for seed, file in kept_files(name).items():
                if options.again or not file.exists():
                    results = measure(name, seed, options.runs) | {"entry": RUNS[name]}
                    write_text(file, json.dumps(results, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
