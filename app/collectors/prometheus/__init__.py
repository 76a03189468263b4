"""What is particular to Prometheus: remote write, and reading history from a server."""
