"""Signals and beats as NumPy arrays, shared by training and detection."""
