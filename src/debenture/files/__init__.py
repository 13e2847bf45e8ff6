"""Firm files and result files. Paths end here."""
