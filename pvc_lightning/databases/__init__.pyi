from .base import Database as Database
from .opening import open_database as open_database
from .readers.recording_folder import RecordingFolder as RecordingFolder
from .splits import CrossDatabase as CrossDatabase
from .splits import InterPatient as InterPatient
from .splits import KFold as KFold
