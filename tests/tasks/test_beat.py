import numpy as np
import pytest
import torch

from pvc_lightning.callbacks.occlusion import occlude
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.networks.densenet_spp import DenseNetSPP
from pvc_lightning.tasks.beat import BeatLogits

NARROW = ["--config=densenet_spp/context", "--config=overlays/narrow_densenet"]


@pytest.fixture
def build(simulated_data, pvc):
    def task_of(*options):
        cli = RunCLI(["fit", *options, "--data.split.database=simulated", "--run_dir=unused"], execute=False)
        cli.trainer.datamodule, cli.model.trainer = cli.datamodule, cli.trainer
        cli.model.setup("fit")
        return cli.model.eval()

    return task_of


def test_a_threshold_is_the_probability_that_a_call_needs(build):
    task = build(*NARROW, "--model.thresholds.v=0.2")
    logits = np.log([[0.81, 0.19], [0.79, 0.21]])
    assert task.classify([BeatLogits(np.arange(2), logits)], "test").predictions.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        (NARROW, 3),
        ([*NARROW, "--data.context.template=false", "--model.network.n_leads=12"], 1),
        (["--config=feature_cnn/context"], 1),
    ],
)
def test_a_beat_is_explained_with_the_context_that_it_was_scored_with(build, options, rows):
    task = build(*options)
    with torch.no_grad():
        output = task.infer(task.data.tables["test"][np.array([7, 30])])
    for example, logits in zip(
        task.examples(task.classify([output], "test"), "test"), output.logits, strict=True
    ):
        np.testing.assert_allclose(example.forward(example.inputs)[0], logits, atol=1e-4)
        attribution = occlude(example, 1, 40)
        assert len(attribution) == len(example.strip.leads) == rows
        assert attribution.any()
        if rows == 3:
            assert example.strip.leads[1:] == ("template", "difference")
            np.testing.assert_array_equal(example.neutral, example.strip.values[1] * [[1], [1], [0]])


@pytest.mark.parametrize("groups", [None, 2])
def test_only_with_group_normalisation_does_one_rate_leave_the_scores_of_another_alone(groups):
    torch.manual_seed(0)
    network, slow = DenseNetSPP(1, 2, [1], 4, [4], norm_groups=groups), torch.randn(3, 1, 52)
    before = network.eval()(slow)
    network.train()(5 + torch.randn(3, 1, 150))
    assert torch.equal(network.eval()(slow), before) == (groups is not None)
