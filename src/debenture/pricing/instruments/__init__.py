"""The claims on a firm, and their default-free values."""
