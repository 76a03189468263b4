"""Auto mode: one metric, against a baseline and boundaries learned from its own history."""
