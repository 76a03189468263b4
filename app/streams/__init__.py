"""Streams: their observations, monitors, paths and alarms."""
