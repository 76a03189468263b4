"""Exact penalised segmentation of long series: many changes in the mean or the variance."""
