"""Sequential monitoring: recursive least squares, scores, detectors and boundaries."""
