"""The catalogue of databases, their download, patients and splits."""
