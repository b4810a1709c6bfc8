from types import SimpleNamespace

import numpy as np
import pytest
import torch

from pvc_lightning.callbacks.grad_cam import grad_cam
from pvc_lightning.compat.preprocessing import Conditioning
from pvc_lightning.data.datamodules.sequence import SequenceBatch, SequenceDataModule
from pvc_lightning.data.datasets.excerpts import NOT_A_BEAT, UNCLASSIFIED, N, S, V
from pvc_lightning.databases.splits import InterPatient
from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.ecg.inputs.beat_context import N_FEATURES, N_WAVES, WINDOW
from pvc_lightning.networks.template_net import TemplateNet
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.tasks.sequence import RecordLogits, SequenceTask


@pytest.fixture
def task(simulated_data):
    torch.manual_seed(0)
    task = SequenceTask(TemplateNet(), Thresholds()).eval().requires_grad_(False)
    data = SequenceDataModule(
        "shipped", sequence_beats=16, split=InterPatient("simulated"), preparation=Conditioning()
    )
    task.trainer = SimpleNamespace(datamodule=data, global_rank=0, world_size=1)
    return task


def test_false_and_rejected_beats_count_against_their_classes(task):
    targets, calls = np.array(
        [(V, V), (V, NOT_A_BEAT), (NOT_A_BEAT, V), (N, V), (S, N), (NOT_A_BEAT, NOT_A_BEAT)]
    ).T
    evaluation = task.score(
        [RecordLogits(0, 1800, 3.0, np.arange(6.0), targets, 9 * np.eye(4)[calls])], "test"
    )
    assert evaluation.overall["V"].counts == Counts(tp=1, fp=2, fn=1)
    assert evaluation.scalars == {"loss": 0.5, "false_v_per_hour": 4}


def test_fusion_and_unclassified_beats_carry_no_loss(task):
    batch = SequenceBatch(
        torch.randn(1, 5, N_WAVES, WINDOW), torch.randn(1, 5, N_FEATURES), torch.full((1, 5), UNCLASSIFIED)
    )
    assert task.compute_loss(batch) == 0


def test_an_example_gives_the_probabilities_of_evaluation(task):
    beats = task.classify([task.infer(task.data.loader_parts("test")[0][np.array([0])])], "test")[
        np.array([0, 17])
    ]
    for example, expected in zip(task.examples(beats, "test"), beats.probabilities, strict=True):
        logits = example.forward(torch.cat([example.inputs, example.baseline]))
        np.testing.assert_allclose(logits[0].softmax(0), expected, atol=1e-5)
        assert not torch.equal(logits[0], logits[1])
        assert grad_cam(example, V).shape == (N_WAVES, WINDOW)


def test_a_beat_that_the_finder_missed_can_be_explained(task):
    source = task.data.partition.test[0]
    waves, _, place = task.data.sequence_of("test", source, source.beats.samples[5] + 150)
    assert waves[0, place, 2].abs().max() > waves[0, place - 1, 2].abs().max()
