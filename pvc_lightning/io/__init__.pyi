from .recording import open_recording as open_recording
