"""A seeded spike-in study with a known truth."""
