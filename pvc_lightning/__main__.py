"""``python -m pvc_lightning`` is the ``pvc`` command."""

import sys

from pvc_lightning.cli import main

if __name__ == "__main__":
    sys.exit(main())
