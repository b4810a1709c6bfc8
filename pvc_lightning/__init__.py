"""Train, compare and run detectors of premature ventricular and atrial beats in ECG."""

__version__ = "0.1.0"
