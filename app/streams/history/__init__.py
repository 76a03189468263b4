"""Changes to a stream's past, and the snapshots from which it is recomputed."""
