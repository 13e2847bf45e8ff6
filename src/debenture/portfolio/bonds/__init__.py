"""The measures of each bond in a table: the command `bonds`."""
