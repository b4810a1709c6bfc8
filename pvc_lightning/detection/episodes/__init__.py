"""Episodes of rhythm, from a recording's labelled beats and the stretches without any."""
