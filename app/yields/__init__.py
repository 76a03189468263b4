"""Yield-curve forecasts and backtests, and stored panels that feed streams."""
