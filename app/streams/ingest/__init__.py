"""The way of an observation: routes, parse, queue, lock, check, apply, commit."""
