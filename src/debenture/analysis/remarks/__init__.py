"""The warnings and notes that a result carries."""
