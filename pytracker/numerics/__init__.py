"""The desk's numerical tools, one of each: a robust loss, least squares, a search and a sampler."""
