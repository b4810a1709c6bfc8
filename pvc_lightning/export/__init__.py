"""Turns trained runs into the stages of a detector folder."""
