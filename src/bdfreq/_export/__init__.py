"""Writes a diagram as C, and holds that C to bdsim's run of the diagram."""
