"""The measures that studies of premature beats report. Each is None where there are too few beats for it."""
