"""Statistical models of default, rating and spread, and their backtests."""
