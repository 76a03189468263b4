"""Moved to `cusum`."""

from breakline.monitoring.cusum.boundaries import *  # noqa: F403
