"""Robust mode's tuned constants, each with its reason."""

#: An error moves the fit as if it were at most this many deviations.
CLIP = 3.0
