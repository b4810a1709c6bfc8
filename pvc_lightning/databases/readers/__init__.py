"""The databases that are not a plain folder of WFDB records with beat annotations."""
