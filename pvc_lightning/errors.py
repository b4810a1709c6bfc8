"""The exception and the warning that are addressed to users."""

import warnings


class InputError(ValueError):
    """A file, setting or argument cannot be used.

    The message is one line that names the cause and the remedy. ``pvc`` prints it without a traceback and
    exits with code 2.
    """


class InputWarning(UserWarning):
    """The work goes on, but its result may not mean what the user expects. ``pvc`` prints it as one line."""


def warn(message: str) -> None:
    """Give an ``InputWarning``."""
    warnings.warn(message, InputWarning, stacklevel=2)
