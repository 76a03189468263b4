"""Yield-curve forecasts from a dynamic functional factor model (Otto 2019, chapter 3)."""
