"""The retrospective tests and the diagnosis, over HTTP and for the command line."""
