from . import callbacks as callbacks
from . import cohort as cohort
from . import data as data
from . import databases as databases
from . import detection as detection
from . import ecg as ecg
from . import explanation as explanation
from . import export as export
from . import io as io
from . import networks as networks
from . import plots as plots
from . import report as report
from . import review as review
from . import runs as runs
from . import scoring as scoring
from . import tasks as tasks
from .detection.arrays import detect as detect
from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .loading.stored_run import load_run as load_run

__version__: str
