"""Files, bags, workbooks and data frames to numbered lines."""
