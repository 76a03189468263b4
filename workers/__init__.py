"""Background work: webhook delivery, long analyses, retention. Not a public Python API."""
