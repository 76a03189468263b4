"""Text to numbers, dates and maturities."""
