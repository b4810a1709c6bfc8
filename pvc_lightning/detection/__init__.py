"""A recording in, labelled beats and a summary out."""
