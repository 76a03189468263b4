"""Retrospective tests for breaks in a regression, and the dating of several breaks."""
