"""Whole jobs: choose settings, track, calibrate, tune and compare."""
