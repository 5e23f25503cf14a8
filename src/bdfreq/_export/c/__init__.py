"""Translates the language of a `step` from Python's syntax tree to C99."""
