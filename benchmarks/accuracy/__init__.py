"""The reports of ``detector_accuracy.py``, one kind of recording a module."""
