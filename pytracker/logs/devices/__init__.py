"""The lines of a device's console to batches of readings."""
