"""Trains and evaluates the C-terminus models. The pass imports nothing from here."""
