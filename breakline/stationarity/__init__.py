"""Unit roots, mean and variance stability, and strict and weak stationarity."""
