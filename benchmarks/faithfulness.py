"""Whether the explanations are right about what a network's S and V calls rest on.

`maps` takes away the fifth of a beat that each method ranks highest, and a random fifth. It does so in two ways:

- In the input. This is what the callbacks log. It favours the methods that are computed from the same baseline.
- In the ECG. That stretch becomes the usual beat's, and the context is computed again. No map is computed so.
  For a network of features, those features become the ones of the nearest normal beat, not their medians.

`shares` checks the shipped detector's shares against the whole detector. It edits the unfiltered recording at its
own rate, and finds and labels all beats again.
"""

import argparse
from collections import defaultdict
from functools import partial

import numpy as np
import torch
from scipy.ndimage import uniform_filter1d

from pvc_lightning.callbacks._choosing import choose_right_calls
from pvc_lightning.callbacks._faithfulness import falls_of_attention, falls_of_map, top_and_random
from pvc_lightning.callbacks.grad_cam import grad_cam
from pvc_lightning.callbacks.integrated_gradients import integrate_gradients
from pvc_lightning.callbacks.lime import lime
from pvc_lightning.callbacks.occlusion import occlude
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.databases.splits import select_entries
from pvc_lightning.detection import Detector
from pvc_lightning.detection.result import CLASSES
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.record import Lead
from pvc_lightning.explanation import Explainer
from pvc_lightning.explanation._editing import BeatEditor
from pvc_lightning.explanation._labelled_ecg import LabelledEcg, SeenBeat
from pvc_lightning.explanation._shares import PARTS, log_odds_of
from pvc_lightning.scoring.matching import match_beats

RESAMPLES = 1000
# The edges of a stretch that is replaced in the ECG fade over this time.
FADE_S = 0.024
# To each side of a beat, in the excerpt that the whole detector labels again.
EXCERPT_BEATS = 70
SAME_BEAT_S = 0.15


def around_the_r_peak(example, _):
    """A map that ignores the network. A method is worth its cost only if it does better."""
    return -np.abs(example.strip.times_ms)[None]


def methods_for(example):
    """Those that suit the network, each with its callback's defaults."""
    methods = {
        "Integrated gradients": partial(integrate_gradients, n_steps=8),
        "Occlusion": partial(occlude, width_ms=40),
        "LIME": partial(lime, n_segments=20, n_samples=200),
    }
    if example.cam_layer is not None:
        methods["Grad-CAM"] = grad_cam
    if not example.strip.features:
        methods["Always the QRS"] = around_the_r_peak
    return methods


def falls_in_the_ecg(example, target, is_taken):
    """The fall in log-odds when the stretch of each mask becomes the usual beat's."""
    editor = BeatEditor(example.seen)
    times_ms, fs = 1000 * editor.usual.offsets / editor.ecg.fs, editor.ecg.fs
    versions = []
    for mask in [np.zeros(is_taken.shape[1]), *is_taken]:
        share = np.interp(times_ms, example.strip.times_ms + example.offset_ms, mask, left=0, right=0)
        versions.append(editor.edit(uniform_filter1d(share, round(FADE_S * fs)), on_time=False))
    whole, *edited = log_odds_of(example.seen.classify(versions), target)
    return whole - np.array(edited)


def falls_towards(normal, example, target, is_taken):
    """The fall in log-odds when the features of each mask become those of a normal beat."""
    variants = torch.where(torch.from_numpy(is_taken)[:, None], normal.inputs, example.inputs)
    whole, *edited = example.log_odds(torch.cat([example.inputs, variants]))[:, target].tolist()
    return whole - np.array(edited)


def nearest_normal(beats, beat):
    """The index of the rightly called normal beat that lies nearest in the same record, or else in any."""
    normal = np.flatnonzero((beats.targets == 0) & (beats.predictions == 0))
    is_elsewhere = beats.source_numbers[normal] != beats.source_numbers[beat]
    return normal[np.lexsort((np.abs(beats.samples[normal] - beats.samples[beat]), is_elsewhere))[0]]


def describe(falls, records):
    """The two mean falls and their ratio, with its 95% interval over records."""
    sums = np.array([np.array(falls)[records == record].sum(axis=0) for record in np.unique(records)])
    top, random = (
        sums[np.random.default_rng(0).integers(len(sums), size=(RESAMPLES, len(sums)))].sum(axis=1).T
    )
    means = np.mean(falls, axis=0)
    ratio = "no ratio"
    if np.quantile(random, 0.025) > 0:
        low, high = np.quantile(top / random, [0.025, 0.975])
        ratio = f"{means[0] / means[1]:.1f} times ({low:.1f} to {high:.1f})"
    return f"{means[0]:5.2f} against {means[1]:5.2f}, {ratio:<26}"


def measure_maps(run, part, count, overrides):
    """Print a line for each ectopic class and each method."""
    command = "test" if part == "test" else "validate"
    cli = RunCLI([command, f"--run_dir={run}", "--trainer.callbacks=null", *overrides], execute=False)
    task, rng = cli.model, np.random.default_rng(0)
    getattr(cli.trainer, command)(task, cli.datamodule, ckpt_path=cli.folder.best_checkpoint, verbose=False)
    beats = task.classify(task.outputs, part)
    torch.manual_seed(0)
    for target in [beats.classes.index(label) for label in "SV" if label in beats.classes]:
        chosen = choose_right_calls(beats, target, count, seed=0)
        examples = task.examples(beats[chosen], part)
        falls_otherwise = [falls_in_the_ecg] * len(chosen)
        if examples and examples[0].strip.features:
            normals = task.examples(beats[np.array([nearest_normal(beats, beat) for beat in chosen])], part)
            falls_otherwise = [partial(falls_towards, normal) for normal in normals]
        in_input, in_ecg = defaultdict(list), defaultdict(list)
        for example, fall_otherwise in zip(examples, falls_otherwise, strict=True):
            # All methods are set against the same random fifths.
            seed, is_contiguous = rng.integers(2**32), not example.strip.features
            maps = {title: method(example, target) for title, method in methods_for(example).items()}
            masks = [
                top_and_random(each.sum(axis=0), is_contiguous, np.random.default_rng(seed))
                for each in maps.values()
            ]
            falls = fall_otherwise(example, target, np.array([*(each[0] for each in masks), *masks[0][1:]]))
            for (title, attribution), top in zip(maps.items(), falls, strict=False):
                in_input[title].append(
                    falls_of_map(example, target, attribution, np.random.default_rng(seed))
                )
                in_ecg[title].append((top, falls[len(maps) :].mean()))
            if example.attend is not None:
                in_input["Attention"].append(
                    falls_of_attention(example.attend(), example.seen.place, target, rng)
                )
        records = beats.source_numbers[chosen]
        print(
            f"{run}, {part}: {len(chosen)} right {beats.classes[target]} calls of {len(set(records))} records"
        )
        for title, falls in in_input.items():
            otherwise = f" In the ECG: {describe(in_ecg[title], records)}" if title in in_ecg else ""
            print(f"  {title:<21} In the input: {describe(falls, records)}{otherwise}", flush=True)


def label_again(detector, editor, label, usual_share, on_time):
    """The classifier's log-odds of the label and the detector's call, or NaN and None if the beat is lost."""
    ecg = editor.edit(usual_share, on_time)
    found = detector.label(Lead.from_array(ecg.signal[0], ecg.fs))
    distances = np.abs(found.samples - ecg.peaks[editor.place, 0])
    if not (distances <= SAME_BEAT_S * ecg.fs).any():
        return np.nan, None
    beat = distances.argmin()
    return log_odds_of(found.classifier_probabilities[beat], CLASSES.index(label)), found.labels[beat]


def check_beat(detector, explainer, recorded, beat):
    """The beat's shares; the whole detector's fall for each part; and whether the call outlasts three edits."""
    label, sequence = recorded.labels[beat], slice(max(beat - EXCERPT_BEATS, 0), beat + EXCERPT_BEATS)
    editor = BeatEditor(SeenBeat(recorded, beat, sequence, CLASSES, classify=None))
    again, none = partial(label_again, detector, editor, label), np.zeros(len(editor.usual.offsets))
    whole, on_time = again(none, False)[0], again(none, True)
    falls = [whole - again(editor.parts[name], False)[0] for name in PARTS if name != "timing"]
    calls = again(none + 1, False)[1], on_time[1], again(none + 1, True)[1]
    shares = explainer.explain(recorded.peaks[beat, 0]).shares
    return list(shares.parts.values()), [*falls, whole - on_time[0]], [call == label for call in calls]


def measure_shares(entry, per_record):
    """Print a few lines for each ectopic class."""
    detector, rng, checked = Detector.load(), np.random.default_rng(0), defaultdict(list)
    for source in select_entries(entry):
        lead = source.database.open_lead(source.record, source.database.leads(source.record, 1)[0])
        found = detector.label(lead)
        beats = CutBeats.of_reference(found.samples, found.samples / lead.fs)
        signal, peaks = lead.read(0, lead.n_samples)[None], found.samples[:, None]
        recorded = LabelledEcg(signal, lead.fs, (lead.name,), None, beats, peaks, found.labels)
        matches = match_beats(source.beats.samples, found.samples, SAME_BEAT_S * lead.fs)
        right = matches.test[source.beats.classes[matches.reference] == found.labels[matches.test]]
        for label in "SV":
            for beat in rng.permutation(right[found.labels[right] == label])[:per_record].tolist():
                checked[label].append(check_beat(detector, Explainer(detector, lead, found), recorded, beat))
    for label, rows in sorted(checked.items()):
        shares, falls, stays = map(np.array, zip(*rows, strict=True))
        is_found = np.isfinite(falls).all(axis=1)
        top = falls[np.arange(len(falls)), shares.argmax(axis=1)][is_found].mean()
        means = ", ".join(
            f"{name} {mean:.1f}" for name, mean in zip(PARTS.values(), shares.mean(0), strict=True)
        )
        print(f"{len(rows)} right {label} calls of {entry}. Mean shares: {means}")
        print("  Calls that stay with the usual shape, the usual timing, and both:", *stays.sum(axis=0))
        print(
            f"  Fall for the part of the largest share: {top:.1f}, and for a random part: "
            f"{falls[is_found].mean():.1f}, over the {is_found.sum()} beats that every edit leaves a beat"
        )


def main():
    """Options that are not listed go to pvc validate or pvc test."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    maps = commands.add_parser("maps")
    maps.add_argument("runs", nargs="+", help="trained runs of classifiers")
    maps.add_argument("--part", choices=["val", "test"], default="val")
    maps.add_argument("--beats", type=int, default=100, help="right calls of each class")
    shares = commands.add_parser("shares")
    shares.add_argument("records", help="such as mitdb:ds2")
    shares.add_argument("--per_record", type=int, default=3, help="right calls of each class")
    options, overrides = parser.parse_known_args()
    if options.command == "shares":
        measure_shares(options.records, options.per_record)
        return
    for run in options.runs:
        measure_maps(run, options.part, options.beats, overrides)


if __name__ == "__main__":
    main()
