"""What ``wandb agent`` expects of the command that it starts.

W&B leases a point of a sweep until the agent's run is opened. If it never is, the point is handed out again.
"""

import os
from contextlib import suppress

from pvc_lightning.runs.run_folder import RunFolder


def agent_run_id() -> str | None:
    """The W&B run that an agent has made for this command, or None if no agent started it."""
    return os.environ.get("WANDB_RUN_ID") if os.environ.get("WANDB_SWEEP_ID") else None


def report_failure(folder: RunFolder, exit_code: int) -> None:
    """Mark the agent's run as failed, unless a command got as far as opening it."""
    if agent_run_id() in (None, folder.read_wandb_id()):
        return
    # The failure has been printed, and no fault of W&B's may take its place.
    with suppress(Exception):
        import wandb

        wandb.init(name=folder.path.name, settings={"silent": True, "console": "off"}).finish(exit_code)
