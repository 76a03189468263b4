"""Incidents, mutes and markers: what turns alarms into something that a person can act on."""
