"""Reproduces the papers' tables. Run `python -m benchmarks.replicate`."""
