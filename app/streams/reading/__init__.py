"""Reading streams: status, lists, paths, regimes, alarms and exports."""
