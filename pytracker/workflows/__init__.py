"""Whole jobs: simulate, track, tune, compare, export, verify and plot."""
