"""Simulations and timings behind docs/methods/method.md and docs/methods/robust.md."""
