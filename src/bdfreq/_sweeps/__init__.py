"""Many seeded trials of a diagram, in parallel."""
