"""Whether W&B's server can be asked."""

import os


def has_login(override_offline: bool) -> bool:
    """Whether there is a key for W&B's host. It never prompts for one, and sends no request.

    Args:
        override_offline: Whether to disregard ``wandb offline`` and WANDB_MODE, which otherwise give False.

    Raises:
        wandb.Error: The stored key is malformed.
    """
    import wandb

    # wandb alone knows which host it uses, where the key for that is, and whether `wandb offline` was run.
    settings = wandb.Settings(silent=True)
    if override_offline:
        settings.mode = "online"
    wandb.setup(settings)
    return wandb.login(prompt=False, verify=False)


def turn_off_crash_reports() -> None:
    """Call this before importing wandb, which starts its reports before it is known whether the run is offline."""
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")


def default_project() -> str:
    """The W&B project of a user who names none."""
    return os.environ.get("WANDB_PROJECT", "pvc-lightning")


def one_line(error: Exception) -> str:
    """What W&B said, short enough for a message of ours."""
    return " ".join(str(error).split())[:200] or type(error).__name__
