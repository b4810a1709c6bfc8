"""The DataModules, one for each kind of example, and their bases."""
