"""Train, compare and run detectors of premature ventricular and atrial beats in ECG.

A package's public names are those in its ``__init__.pyi``. Each is imported on first use, so that no command
waits for a library that it does not need.
"""

import sys

import lazy_loader

from pvc_lightning.compat.alias_importer import AliasFinder

__version__ = "0.1.0"
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
# Without the subpackages, so that "import *" does not replace the standard library's io.
__all__ = ["InputError", "InputWarning", "__version__", "detect", "load_run"]

sys.meta_path.insert(0, AliasFinder)
