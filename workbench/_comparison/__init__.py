"""Estimators side by side: on scenarios, on a recording, and in sweeps."""
