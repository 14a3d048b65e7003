"""The lines of a table to batches of readings."""
