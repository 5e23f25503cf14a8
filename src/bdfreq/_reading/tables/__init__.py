"""The table in a file: its cells, titles and settings, and which column is the signal."""
