"""Diagrams as `.bd` files. `loading` needs no Qt; `window` and `palette` adapt bdsim's editor."""
