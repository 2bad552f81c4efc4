"""Finds and fits the features of known ions in survey scans. The passes quantify and transfer share it."""
