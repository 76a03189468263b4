"""One reading of a series, from the whole battery of tests."""
