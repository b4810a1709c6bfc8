"""Each method must point at a cause that is planted in a toy network's input."""

from functools import partial

import numpy as np
import pytest
import torch
from torch import nn

from pvc_lightning.callbacks._choosing import worst_mistakes
from pvc_lightning.callbacks._faithfulness import falls_of_map, top_and_random
from pvc_lightning.callbacks.examples import choose_examples
from pvc_lightning.callbacks.grad_cam import grad_cam
from pvc_lightning.callbacks.integrated_gradients import integrate_gradients
from pvc_lightning.callbacks.lime import lime
from pvc_lightning.callbacks.occlusion import occlude
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import Example

OCCLUSION, LIME = partial(occlude, width_ms=40), partial(lime, n_segments=20, n_samples=200)
INTEGRATED = partial(integrate_gradients, n_steps=8)


class DipDetector(nn.Module):
    """Says class 1 for a dip in the second lead. A taller bump there, and the first lead, mean nothing."""

    def __init__(self, gain):
        super().__init__()
        self.gain = gain
        self.maps = nn.Sequential(nn.Conv1d(2, 2, 1, bias=False), nn.ReLU(), nn.AvgPool1d(4))
        self.maps[0].weight.data = torch.tensor([[0.0, -1], [0, 1]])[..., None]

    def forward(self, inputs):
        dips = self.gain * self.maps(inputs)[:, 0].sum(1)
        return torch.stack([torch.zeros_like(dips), dips], 1)


def planted(start, gain):
    values = np.random.default_rng(0).normal(0, 0.02, (2, 200))
    values[1, start : start + 10], values[1, 100:110], values[0, 60:70] = -1, 3, -3
    network, strip = DipDetector(gain), Strip(values, ("I", "II"), 250)
    return Example(strip, strip, np.zeros((2, 1)), network, network.maps)


# A small gain is what leaves Lasso with all zeros, and a large one what saturates a probability.
@pytest.mark.parametrize("gain", [0.05, 50])
@pytest.mark.parametrize("start", [0, 140, 190])
@pytest.mark.parametrize("method", [grad_cam, OCCLUSION, LIME, INTEGRATED])
def test_the_planted_dip_ranks_first(method, start, gain):
    torch.manual_seed(0)
    attribution = method(planted(start, gain), 1)
    assert attribution.shape == (2, 200)
    assert start <= attribution[1].argmax() < start + 10
    assert attribution[1, 100:110].max() < 0.1 * attribution.max()
    if method is not grad_cam:
        assert attribution[0].max() < 0.1 * attribution.max()


@pytest.mark.parametrize("method", [OCCLUSION, LIME, INTEGRATED])
def test_the_dip_speaks_against_the_other_class(method):
    assert 140 <= method(planted(140, 1), 0)[1].argmin() < 150


@pytest.mark.parametrize("method", [OCCLUSION, LIME, INTEGRATED])
def test_a_planted_feature_ranks_first(method):
    strip = Strip(np.ones((1, 10)), ("II",), 360, features=tuple("abcdefghij"))
    example = Example(
        strip, strip, np.zeros((1, 10)), lambda x: torch.cat([0 * x[:, :, 0], 2 * x[:, :, 6]], 1), None
    )
    assert method(example, 1)[0] == pytest.approx(2 * np.eye(10)[6], abs=0.1)


def test_faithfulness_tells_a_true_map_from_a_false_one():
    example, rng = planted(140, gain=1), np.random.default_rng(0)
    true_map = OCCLUSION(example, 1)
    top, random = np.mean([falls_of_map(example, 1, true_map, rng) for _ in range(40)], axis=0)
    # The dip is 10 samples of 1, pooled by 4. A stretch of 40 has 161 starts, and covers each of them from 40.
    assert (top, random) == pytest.approx((2.5, 2.5 * 40 / 161), abs=0.12)
    assert falls_of_map(example, 1, np.roll(true_map, 100, axis=1), rng)[0] == pytest.approx(0, abs=0.12)


@pytest.mark.parametrize("is_contiguous", [True, False])
@pytest.mark.parametrize("length", [1, 4, 35, 96])
def test_as_much_is_taken_at_random_as_from_the_top(length, is_contiguous):
    rng = np.random.default_rng(length)
    scores = np.eye(length)[rng.integers(length)]
    masks = top_and_random(scores, is_contiguous, rng)
    assert set(masks.sum(axis=1)) == {max(round(length / 5), 1)}
    assert scores[masks[0]].sum() == 1


def test_examples_are_of_each_class_and_of_different_records_whatever_the_outputs():
    numbers, targets = np.repeat([0, 1, 2], [90, 5, 5]), np.arange(100) % 2
    chosen = [
        choose_examples(ClassifiedBeats("NV", "abc", numbers, None, targets, predictions, None), 3, seed=0)
        for predictions in (targets, 1 - targets)
    ]
    assert chosen[0].tolist() == chosen[1].tolist()
    assert sorted(zip(targets[chosen[0]], numbers[chosen[0]], strict=True)) == [
        (t, n) for t in (0, 1) for n in (0, 1, 2)
    ]


def test_the_worst_mistakes_are_wrong_classes_from_each_record_before_missed_beats():
    records, calls, own = (
        np.array([0, 0, 0, 1, 1]),
        np.array([2, 1, 1, 1, 0]),
        np.array([0, 0.2, 0.1, 0.3, 0.9]),
    )
    beats = ClassifiedBeats(["N", "V", "none"], "ab", records, None, 0 * calls, calls, own[:, None])
    assert worst_mistakes(beats).tolist() == [2, 3, 1, 0]
