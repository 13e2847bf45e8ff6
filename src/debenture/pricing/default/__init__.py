"""When a firm defaults, and who is then paid what."""
