"""``pvc fit``."""

from pvc_lightning.cli.lightning_cli import RunCLI


def main(argv: list[str]) -> int:
    """Run the command."""
    RunCLI(["fit", *argv])
    return 0
