"""The pass identify."""
