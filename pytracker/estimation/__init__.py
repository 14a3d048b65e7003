"""The error model of a whole log: fitting it, and smoothing with it. See docs/locator.md."""
