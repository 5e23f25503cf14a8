"""From a `step` in plain Python to machine code, through numba."""
