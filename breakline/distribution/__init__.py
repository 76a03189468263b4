"""Tests of the marginal distribution of a series whose mean and variance may change."""
