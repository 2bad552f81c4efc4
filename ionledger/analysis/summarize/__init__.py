"""The pass summarize."""
