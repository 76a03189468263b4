"""Robust mode: scores that keep the false-alarm rate under heavy tails and dependence."""
