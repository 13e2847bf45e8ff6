"""The engines, which value whatever the parts of a firm add up to."""
