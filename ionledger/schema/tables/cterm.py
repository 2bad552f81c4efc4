"""What the pass cterm finds."""
