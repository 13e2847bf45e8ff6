"""Dated bonds and standard CDS, in the terms that the market quotes."""
