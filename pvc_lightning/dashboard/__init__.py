"""What a run shows, on its own page and in a W&B workspace."""
