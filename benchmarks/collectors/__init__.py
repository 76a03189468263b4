"""How fast a fleet of series is collected. Run `python -m benchmarks.collectors --help`."""
