"""DataModules and what they are made of."""
