"""Results as tables, for the terminal and the page."""
