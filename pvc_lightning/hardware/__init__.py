"""The device, the precision and the memory that a run computes with."""
