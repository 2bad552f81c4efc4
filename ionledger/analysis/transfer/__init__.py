"""The pass transfer."""
