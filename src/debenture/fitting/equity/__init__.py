"""From a history of the equity to the assets behind it."""
