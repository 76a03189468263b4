"""Simulations and timings behind docs/method.md and docs/robust.md."""
