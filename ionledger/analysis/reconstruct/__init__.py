"""The pass reconstruct."""
