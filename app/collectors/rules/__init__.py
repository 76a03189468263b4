"""Rules, which say by label what becomes of a collected series."""
