"""LightningModules, one for each kind of output."""
