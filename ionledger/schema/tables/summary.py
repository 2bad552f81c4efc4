"""What the pass summarize finds."""
