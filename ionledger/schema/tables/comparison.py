"""What the pass compare finds."""
