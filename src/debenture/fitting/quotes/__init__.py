"""Fits to CDS curves, bond prices, default rates and default-free rates."""
