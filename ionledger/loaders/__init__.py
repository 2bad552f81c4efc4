"""Readers of every input format; writers are in `export`."""
