"""How the assets, the short rate, the debt and the hazard rate move."""
