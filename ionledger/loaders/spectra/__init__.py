"""Readers of spectra. Each format's module turns its file into `Spectrum` objects, and `run` makes rows of them."""
