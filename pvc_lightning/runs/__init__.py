"""Run folders, their results, shipped configs and sweeps."""
