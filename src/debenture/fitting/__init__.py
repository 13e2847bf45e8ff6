"""From market histories and quotes to a firm."""
