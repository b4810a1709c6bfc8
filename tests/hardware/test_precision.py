"""What the network really computes in, seen from its layers."""

import platform
from pathlib import Path

import pytest
import torch
from lightning.pytorch.accelerators import CUDAAccelerator, MPSAccelerator
from torch.optim.optimizer import register_optimizer_step_post_hook

from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.hardware.devices import choose_accelerator
from pvc_lightning.hardware.precision import _warn_of_recurrent_layers
from pvc_lightning.networks.bi_lstm import BiLSTM
from tests.steps import accelerators

pytestmark = pytest.mark.usefixtures("simulated_data")

FIT = [
    "fit",
    f"--config={Path(__file__).parents[1] / 'tiny.yaml'}",
    "--run_dir=run",
    "--trainer.max_epochs=1",
]
FIT += ["--trainer.limit_train_batches=1", "--trainer.limit_val_batches=1"]


def has_bf16(accelerator):
    if accelerator == "cuda":
        return torch.cuda.get_device_capability() >= (8, 0)
    return platform.system() == "Linux" and "avx512_bf16" in Path("/proc/cpuinfo").read_text()


@pytest.mark.parametrize("accelerator", accelerators())
@pytest.mark.parametrize("precision", [None, "bf16-mixed"])
def test_training_takes_bf16_where_it_is_native_and_scoring_is_in_fp32(precision, accelerator, pvc):
    seen = {True: set(), False: set()}

    def note(layer, inputs, output):
        if isinstance(layer, torch.nn.Conv2d):
            seen[layer.training].add((output.dtype, torch.backends.cudnn.allow_tf32))

    with torch.nn.modules.module.register_module_forward_hook(note):
        options = [f"--trainer.precision={precision or 'null'}", f"--trainer.accelerator={accelerator}"]
        pvc(*FIT, *options, "--trainer.max_epochs=2")
    training = torch.bfloat16 if precision or has_bf16(accelerator) else torch.float32
    assert seen == {True: {(training, True)}, False: {(torch.float32, False)}}


@pytest.mark.parametrize(
    ("accelerator", "precision"),
    [("cpu", "bf16-mixed"), pytest.param("cuda", "16-mixed", marks=accelerators()[1].marks)],
)
def test_a_fused_optimizer_gets_clipped_gradients(accelerator, precision, pvc):
    sizes = []

    def note(optimizer, *_):
        gradients = [weights.grad.flatten() for weights in optimizer.param_groups[0]["params"]]
        sizes.append((optimizer.defaults["fused"], float(torch.cat(gradients).norm())))

    options = ["--trainer.gradient_clip_val=1e-4"]
    options += [f"--trainer.precision={precision}", f"--trainer.accelerator={accelerator}"]
    with register_optimizer_step_post_hook(note):
        # fp16's scaler spends its first steps on finding a scale that does not overflow.
        pvc(*FIT, *options, f"--trainer.limit_train_batches={8 if precision == '16-mixed' else 1}")
    assert sizes[-1] == (True, pytest.approx(1e-4, rel=1e-3))


def test_on_a_mac_auto_means_the_cpu(monkeypatch):
    monkeypatch.setattr(MPSAccelerator, "is_available", staticmethod(lambda: True))
    monkeypatch.setattr(CUDAAccelerator, "is_available", staticmethod(lambda: False))
    trainer = RunCLI([*FIT, "--trainer.accelerator=auto"], execute=False).trainer
    assert trainer.strategy.root_device.type == "cpu"
    with pytest.warns(InputWarning, match="MPS is untested"):
        assert choose_accelerator("gpu") == "gpu"


@pytest.mark.parametrize(
    ("starts", "capability", "fault"),
    [(False, (8, 0), "needs a driver"), (True, (7, 0), "no kernels .* 7.0"), (True, (8, 9), None)],
)
def test_a_gpu_that_this_torch_cannot_use_is_named(starts, capability, fault, monkeypatch):
    monkeypatch.setattr(CUDAAccelerator, "is_available", staticmethod(lambda: True))
    monkeypatch.setattr(torch.cuda, "is_available", lambda: starts)
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda: capability)
    monkeypatch.setattr(torch.cuda, "get_arch_list", lambda: ["sm_100", "sm_75", "sm_86", "compute_120"])
    if fault is None:
        assert choose_accelerator("auto") == "cuda"
        return
    with pytest.warns(InputWarning, match=fault):
        assert choose_accelerator("auto") == "cpu"
    with pytest.raises(InputError, match=fault):
        choose_accelerator("gpu")


def test_the_lstm_runs_outside_the_autocast_of_cuda():
    network, seen = BiLSTM(), []
    network.lstm.register_forward_hook(lambda *_: seen.append(torch.is_autocast_enabled("cuda")))
    torch.set_autocast_enabled("cuda", True)
    try:
        network(torch.zeros(2, 1, 24))
    finally:
        torch.set_autocast_enabled("cuda", False)
    assert seen == [False]


def test_a_recurrent_network_of_the_users_is_warned_of_under_bf16_on_a_gpu():
    own, gpu = torch.nn.Sequential(torch.nn.GRU(1, 1)), torch.device("cuda")
    with pytest.warns(InputWarning, match="in fp16 with no loss scaling"):
        _warn_of_recurrent_layers(own, gpu, "bf16-mixed")
    # Any warning fails a test.
    _warn_of_recurrent_layers(own, gpu, "16-mixed")
    _warn_of_recurrent_layers(BiLSTM(), gpu, "bf16-mixed")
