"""Losses, an optimiser, a schedule, and the tuning of peak pickers."""
