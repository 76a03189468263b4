"""Otto and Breitung's machinery: recursive least squares, detectors, boundaries and dating."""
