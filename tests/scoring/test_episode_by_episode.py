import re

import numpy as np
import pytest

from pvc_lightning.scoring.comparison import Rules
from pvc_lightning.scoring.episode_by_episode import EpisodeCounts, score_episodes

PAPER = {
    "any overlap is a hit": ("{....}....", "....{....}", "AF", (1, 0, 1, 0, 5, 5, 1)),
    "touching is none": ("{...}.....", "....{...}.", "AF", (0, 1, 0, 1, 4, 4, 0)),
    "one over two": ("{.}.{.}...", "{.......}.", "AF", (2, 0, 1, 0, 4, 8, 4)),
    "a repeated mark starts none": ("{.{.}.....", "{...}.....", "AF", (1, 0, 1, 0, 4, 4, 4)),
    "open to the end": ("......{...", "........{.", "AF", (1, 0, 1, 0, 3.5, 1.5, 1.5)),
    "flutter is not AF": ("%...}.....", "{...}.....", "AF", (0, 0, 0, 1, 0, 4, 0)),
    "a bracket does not end AF": ("{.[.].}...", "{.....}...", "AF", (1, 0, 1, 0, 6, 6, 6)),
    "a rhythm mark does not end VF": ("[.}.].....", "...[..]...", "VF", (1, 0, 1, 0, 4, 3, 1)),
    "nor does it start VF": ("<...}.....", "[...].....", "VF", (0, 0, 0, 1, 0, 4, 0)),
    "stray brackets": ("].[.[.].].", "..........", "VF", (0, 1, 0, 0, 4, 0, 0)),
}


@pytest.mark.parametrize(("reference", "test", "label", "expected"), PAPER.values(), ids=PAPER)
def test_counts_worked_on_paper(strip, reference, test, label, expected):
    counts = score_episodes(strip(reference), strip(test), 100, 1000, Rules(skip_s=0))
    assert counts[label] == EpisodeCounts(*expected)


def test_the_learning_period_cuts_episodes(strip):
    """Both second episodes reach past it, and the test's other one meets the reference only within it."""
    counts = score_episodes(strip("[].[.....]"), strip("..[.].[..."), 100, 1000, Rules(skip_s=5))
    assert counts["VF"] == EpisodeCounts(1, 0, 1, 0, 4.5, 3.5, 3)
    assert score_episodes(strip("[..]"), strip("[..]"), 100, 1000)["VF"] == EpisodeCounts()


def test_flutter_can_be_excluded(strip):
    """The first call lies in flutter, and the second has 2 s of flutter, 1 of AF and 1 of neither."""
    rules = Rules(skip_s=0, exclude_flutter=True)
    counts = score_episodes(strip("%.....{}.."), strip(".{.}{...}."), 100, 1000, rules)
    assert counts["AF"] == EpisodeCounts(1, 0, 1, 0, 1, 2, 1)


def seconds_in(text, opens, closes, first):
    """Each episode as the set of its seconds from ``first`` on. A second runs from one mark to the next."""
    runs = (
        set(range(max(run.start(), first), run.end())) for run in re.finditer(f"{opens}[^{closes}]*", text)
    )
    return [run for run in runs if run]


@pytest.mark.parametrize("exclude_flutter", [False, True])
def test_random_marks_agree_with_counting_second_by_second(strip, exclude_flutter):
    rng = np.random.default_rng(0)
    for _ in range(200):
        reference, test = ("".join(rng.choice(list("{}%<[]NN......"), 30)) for _ in range(2))
        first = int(rng.integers(12))
        rules = Rules(skip_s=first, exclude_flutter=exclude_flutter)
        counts = score_episodes(strip(reference, -50), strip(test, -50), 100, 3000, rules)
        for label, marks in {"AF": ("{", "}%<"), "VF": (r"\[", r"\]")}.items():
            truth, calls = (seconds_in(text, *marks, first) for text in (reference, test))
            if exclude_flutter and label == "AF":
                flutter = set().union(*seconds_in(reference, "%", "{}<", first))
                calls = [call - flutter for call in calls if call - flutter]
            true_s, called_s = set().union(*truth), set().union(*calls)
            found, confirmed = [bool(run & called_s) for run in truth], [bool(run & true_s) for run in calls]
            hits = [each.count(is_hit) for each in (found, confirmed) for is_hit in (True, False)]
            assert counts[label] == EpisodeCounts(*hits, len(true_s), len(called_s), len(true_s & called_s))
