"""The argument parser of the commands that need no Lightning."""

import argparse
from typing import NoReturn

from pvc_lightning.cli import COMMANDS
from pvc_lightning.errors import InputError


class CommandParser(argparse.ArgumentParser):
    """Parses the arguments of ``pvc COMMAND``, and reports a mistake in one line."""

    def __init__(self, command: str, epilog: str | None = None) -> None:
        super().__init__(prog=f"pvc {command}", description=f"{COMMANDS[command]}.", epilog=epilog)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")
