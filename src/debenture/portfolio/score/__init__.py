"""Scorecards applied to each row: the command `score`."""
