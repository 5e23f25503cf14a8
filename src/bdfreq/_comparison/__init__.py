"""Estimators side by side: tuned to settle alike, run on the same signals, and scored."""
