"""Analyses that run outside the serving process: at once when short, else as stored jobs."""
