from .recording import open_leads as open_leads
from .recording import open_recording as open_recording
