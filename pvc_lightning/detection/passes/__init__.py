"""Rules over the whole table of beats, which relabel what the classifier said of a few beats at a time."""
