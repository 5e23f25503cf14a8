"""A file's format, told from its bytes, and a reader that brings each format to tables."""
