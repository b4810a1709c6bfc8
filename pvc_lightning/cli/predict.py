"""``pvc predict``."""

from pvc_lightning.cli.lightning_cli import RunCLI


def main(argv: list[str]) -> int:
    """Run the command."""
    RunCLI(["predict", *argv])
    return 0
