"""Building a task and its DataModule from a config, a run's folder or a checkpoint."""
