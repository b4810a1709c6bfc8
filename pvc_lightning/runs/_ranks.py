"""Keeping the copies of a sweep that srun starts, one for each rank of DDP, on the same command.

Only the first rank decides what runs next. It appends each command to a file of orders, and the other ranks
repeat what they read there. An order also tells them that the first rank's command before it has ended, and
so that the port of DDP is free again.
"""

import json
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pvc_lightning.runs.processes import Launcher, is_first_rank

_POLL_INTERVAL_S = 0.1
# After its command has failed, a rank waits this long for the first rank's to end too. If that one hangs in a
# collective call instead, giving up makes srun end the job.
_PATIENCE_S = 120
# Together these tell one call of srun from every other, even after a requeue.
_STEP_VARIABLES = ("SLURM_JOB_ID", "SLURM_RESTART_COUNT", "SLURM_STEP_ID", "SLURM_SRUN_COMM_PORT")


def is_follower() -> bool:
    """Whether srun has started this process as a rank other than the first."""
    return _has_srun_ranks() and not is_first_rank()


def make_launcher(out: Path) -> Launcher:
    """The launcher of the process that decides. ``out`` is the sweep's folder, which all ranks share."""
    return _Leader(_orders_file(out)) if _has_srun_ranks() else Launcher()


def follow(out: Path) -> int:
    """Run each command that the first rank runs, until it has no more. Returns the exit code."""
    file, done, code = _orders_file(out), 0, 0

    def has_new_order() -> bool:
        return len(_read_orders(file)) > done

    with Launcher() as launcher, launcher.ending_commands_when(has_new_order):
        while True:
            waiting_since = time.monotonic()
            while launcher.stop_code is None and not has_new_order():
                if code != 0 and time.monotonic() - waiting_since > _PATIENCE_S:
                    return 1
                time.sleep(_POLL_INTERVAL_S)
            if launcher.stop_code is not None:
                return launcher.stop_code
            # Any order before the latest has ended without this rank.
            orders = _read_orders(file)
            done = len(orders)
            if orders[-1] is None:
                return 0
            code = launcher.run(orders[-1]["arguments"], orders[-1]["environment"])


class _Leader(Launcher):
    def __init__(self, file: Path) -> None:
        super().__init__()
        self._file = file

    def __exit__(self, *details: object) -> None:
        self._order(None)
        super().__exit__(*details)

    def run(self, arguments: Sequence[str], environment: Mapping[str, str]) -> int:
        if self.stop_code is None:
            self._order({"arguments": list(arguments), "environment": dict(environment)})
        return super().run(arguments, environment)

    def _order(self, order: dict[str, Any] | None) -> None:
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with self._file.open("a", encoding="utf-8") as file:
            file.write(json.dumps(order) + "\n")


def _has_srun_ranks() -> bool:
    # With RANK, torchrun has started the ranks from within one task a node.
    return int(os.environ.get("SLURM_STEP_NUM_TASKS", 1)) > 1 and "RANK" not in os.environ


def _orders_file(out: Path) -> Path:
    return out / ".orders" / "-".join(os.environ.get(name, "0") for name in _STEP_VARIABLES)


def _read_orders(file: Path) -> list[Any]:
    try:
        *whole_lines, _ = file.read_text(encoding="utf-8").split("\n")
    except FileNotFoundError:
        return []
    return [json.loads(line) for line in whole_lines]
