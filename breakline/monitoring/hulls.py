"""Moved to `cusum`."""

from breakline.monitoring.cusum.hulls import *  # noqa: F403
