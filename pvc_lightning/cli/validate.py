"""``pvc validate``."""

from pvc_lightning.cli.lightning_cli import RunCLI


def main(argv: list[str]) -> int:
    """Run the command."""
    RunCLI(["validate", *argv])
    return 0
