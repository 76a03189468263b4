"""The service's speed, as ratios to a peer in the same run: `python -m benchmarks.service`."""
