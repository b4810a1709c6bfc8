"""From a signal and its beats to what a network takes."""
