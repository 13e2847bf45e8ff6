"""Data vendors' layouts: their columns, ids and units."""
