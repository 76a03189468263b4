"""Takes metrics from Prometheus and OpenTelemetry, and gives each series a stream."""
