"""The loss of a book of exposures in a bad year, and who causes it."""
