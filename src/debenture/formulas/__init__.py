"""Merton, Black-Scholes and first passage, on arrays that broadcast. They know of no firm."""
