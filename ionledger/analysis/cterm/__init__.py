"""The pass cterm."""
