"""A structural model for each row: the command `screen`."""
