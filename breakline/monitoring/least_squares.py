"""Moved to `cusum`."""

from breakline.monitoring.cusum.least_squares import *  # noqa: F403
