"""The pass compare."""
