"""Sequential monitoring. `Monitor` checks the input, and hands it to the `Engine` of its mode."""
