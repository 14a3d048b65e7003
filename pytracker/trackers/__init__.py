"""Python faces of the C code, and the only users of cffi."""
