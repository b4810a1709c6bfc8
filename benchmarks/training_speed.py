"""Beats a second that `pvc fit` trains on, beside a plain PyTorch loop over the same network and beats.

Both train DenseNet-SPP on mitdb's training patients in batches of 100, with the same threads. Each is timed
over the same number of steps after a warm-up, without start-up or validation.
"""

import argparse
import tempfile
import time
from itertools import islice

import numpy as np
import torch
from lightning.pytorch import Callback
from torch import nn
from torch.nn import functional as F
from torch.utils.data import DataLoader, Dataset

from pvc_lightning.cli.lightning_cli import RunCLI

WARM_UP_STEPS = 10


class PlainDenseNet(nn.Module):
    """DenseNet-SPP as one would first write it, in Conv1d."""

    def __init__(self):
        super().__init__()
        self.stem = nn.Conv1d(1, 32, 3, padding=1)
        self.blocks, self.transitions = nn.ModuleList(), nn.ModuleList()
        channels = 32
        for n_layers, width in ((3, 48), (6, 48), (9, 272)):
            self.blocks.append(nn.ModuleList(self._layer(channels + 32 * n, 32, 3) for n in range(n_layers)))
            self.transitions.append(
                self._layer(channels + 32 * n_layers, width, 1).insert(2, nn.AvgPool1d(2))
            )
            channels = width
        self.head = nn.Linear(5 * channels, 1)

    @staticmethod
    def _layer(channels_in, channels_out, kernel):
        conv = nn.Conv1d(channels_in, channels_out, kernel, padding=kernel // 2, bias=False)
        return nn.Sequential(conv, nn.BatchNorm1d(channels_out), nn.ReLU(inplace=True))

    def forward(self, windows):
        maps = self.stem(windows)
        for block, transition in zip(self.blocks, self.transitions, strict=True):
            for layer in block:
                maps = torch.cat([maps, layer(maps)], 1)
            maps = transition(maps)
        return self.head(torch.cat([F.adaptive_max_pool1d(maps, n).flatten(1) for n in (1, 4)], 1))[:, 0]


class PlainDataset(Dataset):
    """Cuts and scales one beat at a time from a filtered signal in memory."""

    def __init__(self, table):
        self.signal, self.rows = np.array(table.cache.signal[:, 0]), table.rows

    def __len__(self):
        return len(self.rows)

    def __getitem__(self, number):
        row = self.rows[number]
        window = self.signal[row["position"] - 50 : row["position"] + 100]
        return torch.from_numpy(2 * (window - window.min()) / np.ptp(window) - 1)[None], float(row["target"])


class Stopwatch(Callback):
    """Notes when each step ends, and how many beats it had."""

    def __init__(self):
        self.laps = []

    def on_train_batch_end(self, trainer, task, outputs, batch, batch_idx):
        self.laps.append((time.perf_counter(), len(batch.targets)))


def beats_per_second(laps):
    """The rate after the warm-up, from each step's end time and beats."""
    times, beats = zip(*laps[WARM_UP_STEPS - 1 :], strict=True)
    return sum(beats[1:]) / (times[-1] - times[0])


def run_pvc_fit(steps):
    """The real command, cut short. Returns its laps."""
    with tempfile.TemporaryDirectory() as folder:
        options = [f"--run_dir={folder}", f"--trainer.max_steps={steps}", "--trainer.limit_val_batches=1"]
        cli = RunCLI(["fit", "--config=densenet_spp/mitdb", "--trainer.callbacks+=Stopwatch", *options])
    return next(callback.laps for callback in cli.trainer.callbacks if isinstance(callback, Stopwatch))


def run_plain_loop(network, table, steps, device):
    """Adam on the weighted loss in fp32. Returns its laps."""
    optimizer, laps = torch.optim.Adam(network.to(device).parameters()), []
    for windows, targets in islice(DataLoader(PlainDataset(table), 100, shuffle=True), steps):
        targets = targets.float().to(device)
        weights = torch.where(targets > 0, 1 - targets.mean(), targets.mean())
        optimizer.zero_grad()
        F.binary_cross_entropy_with_logits(network(windows.to(device)), targets, weights).backward()
        optimizer.step()
        laps.append((time.perf_counter(), len(targets)))
    return laps


def main():
    """Time both, and print their rates."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=150, help="timed steps of each")
    steps = WARM_UP_STEPS + parser.parse_args().steps
    cli = RunCLI(["fit", "--config=densenet_spp/mitdb", "--run_dir=unused"], execute=False)
    cli.datamodule.prepare_data()
    plain = PlainDenseNet()
    sizes = {sum(weights.numel() for weights in net.parameters()) for net in (plain, cli.model.network)}
    if len(sizes) > 1:
        raise SystemExit(f"the two networks differ: they have {sizes} parameters")
    table, device = cli.datamodule.tables["train"], cli.trainer.strategy.root_device
    # The plain loop goes first, since pvc fit tunes the allocator of the whole process.
    theirs = beats_per_second(run_plain_loop(plain, table, steps, device))
    ours = beats_per_second(run_pvc_fit(steps))
    print(f"{sizes.pop():,} parameters, {device}, {torch.get_num_threads()} threads")
    print(f"pvc fit ({cli.trainer.precision}): {ours:,.0f} beats/s")
    print(f"plain loop (Conv1d, fp32): {theirs:,.0f} beats/s")
    print(f"ratio: {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
