"""Delimited text, as devices, laboratory software and spreadsheets write it."""
