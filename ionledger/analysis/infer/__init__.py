"""The pass infer."""
