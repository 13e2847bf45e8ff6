"""Asset correlations by pair of sectors: valid matrices, and estimates from share prices."""
